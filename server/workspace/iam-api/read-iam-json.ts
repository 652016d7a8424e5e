/**
 * Reads the JSON that Dynatrace's account management API returns or accepts. An object is recognised by its keys, at
 * any depth, so a single policy, a page of results and a list of either are all read:
 *
 *   a policy      { "uuid": "…", "name": "…", "statementQuery": "ALLOW …;" }
 *   a boundary    { "uuid": "…", "name": "…", "boundaryQuery": "…" }
 *   a group       { "uuid": "…", "name": "…", "owner": "LOCAL" }
 *   bindings      { "levelType": "account", "policyBindings": [{ "policyUuid": "…", "groups": ["…"] }] }
 */
import {
  type AccountDeclarations,
  type BindingDeclaration,
  type BindingLevel,
  type BindingSetDeclaration,
  type Declaration,
  emptyDeclarations,
  type Reference,
} from "../account/declarations.js";
import type { FileSystem } from "../account/file-system.js";
import { readYamlValues, type YamlValue } from "../monaco/yaml-value.js";

export function readIamJson(files: FileSystem, paths: readonly string[]): AccountDeclarations {
  const found = emptyDeclarations();
  // The API lists the groups of each policy, so one group's bindings at one level are collected from many entries.
  const sets = new Map<string, BindingSetDeclaration & { bindings: BindingDeclaration[] }>();
  let unnamedCount = 0;

  function readDeclaration(object: YamlValue): Declaration {
    const name = object.get("name");
    const { location } = name ?? object;
    return { id: object.get("uuid")?.string ?? `${location.file} #${++unnamedCount}`, name: name?.string, location };
  }

  function readBindings(object: YamlValue, entries: readonly YamlValue[]): void {
    const levelId = object.get("levelId")?.string;
    const level: BindingLevel =
      object.get("levelType")?.string === "environment" && levelId
        ? { kind: "environment", id: levelId }
        : { kind: "account" };
    for (const entry of entries) {
      const parameters = [...(entry.get("parameters")?.entries() ?? [])];
      const binding = {
        policy: uuidReference(entry.get("policyUuid") ?? entry),
        boundaries: entry.get("boundaries")?.items().map(uuidReference) ?? [],
        parameters: Object.fromEntries(parameters.map(([name, value]) => [name, value.toSourceText()])),
      };
      for (const group of entry.get("groups")?.items() ?? []) {
        const id = `the bindings of ${group.string} in ${level.kind === "account" ? "the account" : levelId}`;
        const set = sets.get(id) ?? { id, location: group.location, group: uuidReference(group), level, bindings: [] };
        set.bindings.push(binding);
        sets.set(id, set);
      }
    }
  }

  function visit(value: YamlValue): void {
    const entries = value.entries();
    const [policy, boundary, bindings] = ["statementQuery", "boundaryQuery", "policyBindings"].map((key) =>
      entries.get(key),
    );
    if (policy) found.policies.push({ ...readDeclaration(value), text: policy.toSourceText() });
    else if (boundary) found.boundaries.push({ ...readDeclaration(value), text: boundary.toSourceText() });
    else if (bindings) readBindings(value, bindings.items());
    else if (entries.has("uuid") && entries.has("owner")) found.groups.push(readDeclaration(value));
    else for (const child of [...entries.values(), ...value.items()]) visit(child);
  }

  for (const file of paths) readYamlValues(file, files.read(file) ?? "", found, visit);
  return { ...found, bindingSets: [...sets.values()] };
}

function uuidReference({ string, location }: YamlValue): Reference {
  const unknown = { reason: "It is not a UUID.", remedy: "Give the UUID as a string." };
  return string === undefined ? { kind: "unknown", unknown, location } : { kind: "uuid", uuid: string, location };
}
