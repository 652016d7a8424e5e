/**
 * Reads the account resources of Monaco, Dynatrace's configuration-as-code tool. For example:
 *
 *   groups:
 *     - id: blue
 *       name: Blue team
 *       environments:
 *         - environment: abc12345
 *           policies:
 *             - Standard User                              a policy that is looked up by name
 *             - policy: { type: reference, id: data }      a policy that these files declare
 *               boundaries: [{ type: reference, id: ns }]
 */
import { PailError } from "../../core/errors.js";
import {
  type AccountDeclarations,
  type BindingDeclaration,
  type BindingLevel,
  type Declaration,
  emptyDeclarations,
  type Reference,
  type TextDeclaration,
  type UnreadPart,
} from "../account/declarations.js";
import type { FileSystem } from "../account/file-system.js";
import { unknownText } from "../account/source-text.js";
import { readBuckets } from "./read-buckets.js";
import { SCRIPT_PLACEHOLDER } from "./yaml-documents.js";
import { readYamlValues, type YamlValue } from "./yaml-value.js";

/** The keys that Monaco defines in each part of a group. */
const KNOWN_KEYS = {
  group: [
    "id",
    "name",
    "description",
    "originObjectId",
    "federatedAttributeValues",
    "account",
    "environments",
    "managementZones",
  ],
  account: ["permissions", "policies"],
  environment: ["environment", "permissions", "policies"],
  zone: ["environment", "managementZone", "permissions"],
  binding: ["policy", "boundaries", "type", "id"],
};

export function readMonaco(files: FileSystem, paths: readonly string[]): AccountDeclarations {
  const found = emptyDeclarations();
  for (const file of paths) {
    try {
      readYamlValues(file, files.read(file) ?? "", found, (root) => {
        readDocument(root, found);
        readBuckets(files, root, found);
      });
    } catch (error) {
      if (!(error instanceof PailError)) throw error;
      const location = { file, span: { start: 0, end: 0 } };
      found.unread.push({ kind: "module", id: file, location, reason: error.message, remedy: "Fix the file." });
    }
  }
  return found;
}

function readDocument(root: YamlValue, found: AccountDeclarations): void {
  for (const entry of listAt(root, "policies", "policy", found)) found.policies.push(readText(entry, "policy"));
  for (const entry of listAt(root, "boundaries", "boundary", found)) found.boundaries.push(readText(entry, "query"));
  for (const entry of listAt(root, "groups", "module", found)) readGroup(entry, found);
  for (const section of ["users", "serviceUsers"]) {
    for (const entry of listAt(root, section, "user", found)) {
      const identity = entry.get("email") ?? entry.get("name");
      const name = identity?.string;
      found.users.push({
        id: entry.get("originObjectId")?.string ?? name ?? "(no name)",
        name,
        location: (identity ?? entry).location,
        groups: referencesAt(entry, "groups"),
      });
    }
  }
}

/** Returns the items of a list. A value that is no list, such as a placeholder, counts as unread. */
function listAt(
  parent: YamlValue,
  key: string,
  kind: UnreadPart["kind"],
  found: AccountDeclarations,
  group?: Reference,
): YamlValue[] {
  const value = parent.get(key);
  if (value && !value.isList) {
    const { location } = value;
    const id = `${key} in ${location.file}`;
    found.unread.push({ kind, id, location, group, reason: "It is not a list.", remedy: "Write it as a list." });
  }
  return value?.items() ?? [];
}

function readDeclaration(entry: YamlValue): Declaration {
  const [id, name, origin] = ["id", "name", "originObjectId"].map((key) => entry.get(key));
  const { location } = name ?? id ?? entry;
  return {
    id: id?.string ?? name?.string ?? `${location.file}, offset ${location.span.start}`,
    name: name?.string,
    aliases: origin?.string === undefined ? [] : [origin.string],
    location,
  };
}

function readText(entry: YamlValue, key: string): TextDeclaration {
  const declaration = readDeclaration(entry);
  const missing = { reason: `It has no \`${key}\`.`, remedy: "Add its text." };
  return { ...declaration, text: entry.get(key)?.toSourceText() ?? unknownText(missing, declaration.location) };
}

function readGroup(entry: YamlValue, found: AccountDeclarations): void {
  const declaration = readDeclaration(entry);
  const group: Reference = { kind: "id", id: declaration.id, location: declaration.location };
  found.groups.push(declaration);

  /** A key that is misspelt or wrongly indented may hold bindings, so the group's access is unknown. */
  function reportUnknownKeys(section: YamlValue, knownKeys: readonly string[]): void {
    for (const [key, value] of section.entries()) {
      if (knownKeys.includes(key)) continue;
      found.unread.push({
        kind: "bindings",
        id: `under the key ${key} of ${declaration.name ?? declaration.id}`,
        location: value.location,
        group,
        reason: `Monaco defines no key \`${key}\` in this place.`,
        remedy: `Check its spelling and its indentation. The keys here are ${knownKeys.join(", ")}.`,
        identity: JSON.stringify([key, value]),
      });
    }
  }

  function readRoles(section: YamlValue, where: string): void {
    const roles = section.get("permissions");
    const names = roles?.items().map((role) => role.string) ?? [];
    if (!roles || names.length === 0) return;
    found.unread.push({
      kind: "role",
      id: `${declaration.name ?? declaration.id} in ${where}`,
      location: roles.location,
      group,
      reason: "Classic role permissions are not policies, and Pail takes them to give no access to Grail.",
      remedy: "Review changes to them by hand, or replace them with policies.",
      identity: JSON.stringify([where, names.sort()]),
    });
  }

  function readLevel(section: YamlValue, level: BindingLevel, where: string, id: string): void {
    reportUnknownKeys(section, level.kind === "account" ? KNOWN_KEYS.account : KNOWN_KEYS.environment);
    const entries = listAt(section, "policies", "bindings", found, group);
    for (const binding of entries) reportUnknownKeys(binding, KNOWN_KEYS.binding);
    const bindings = entries.map(readBinding);
    const { location } = section.get("environment") ?? declaration;
    if (bindings.length > 0) found.bindingSets.push({ id, location, group, level, bindings });
    readRoles(section, where);
  }

  reportUnknownKeys(entry, KNOWN_KEYS.group);
  const account = entry.get("account");
  if (account) readLevel(account, { kind: "account" }, "the account", `${declaration.id}.account`);
  for (const [index, section] of listAt(entry, "environments", "bindings", found, group).entries()) {
    const id = section.get("environment")?.string ?? "";
    const isKnown = id !== "" && id.search(SCRIPT_PLACEHOLDER) < 0;
    const level: BindingLevel = isKnown
      ? { kind: "environment", id }
      : { kind: "unknown-environment", label: id || "(no environment)" };
    readLevel(section, level, id, `${declaration.id}.environments[${index}]`);
  }
  for (const zone of entry.get("managementZones")?.items() ?? []) {
    reportUnknownKeys(zone, KNOWN_KEYS.zone);
    readRoles(zone, `the zone ${zone.get("managementZone")?.string} of ${zone.get("environment")?.string}`);
  }
}

/** A binding is either a reference, or a mapping with a reference under `policy`. */
function readBinding(entry: YamlValue): BindingDeclaration {
  const policy = readReference(entry.get("policy") ?? entry);
  return { policy, boundaries: referencesAt(entry, "boundaries"), parameters: {} };
}

function referencesAt(parent: YamlValue, key: string): Reference[] {
  const list = parent.get(key);
  if (!list || list.isList) return list?.items().map(readReference) ?? [];
  const unknown = { reason: `\`${key}\` is not a list.`, remedy: "Write it as a list." };
  return [{ kind: "unknown", unknown, location: list.location }];
}

function readReference(value: YamlValue): Reference {
  const id = value.get("id");
  const { location, string } = id ?? value;
  if (string === undefined) {
    const remedy = "Write a name, or `{ type: reference, id: … }`.";
    return { kind: "unknown", unknown: { reason: "It is not a valid reference.", remedy }, location };
  }
  // An id or a name with a placeholder still finds the declaration that is written the same way.
  return id ? { kind: "id", id: string, location } : { kind: "name", name: string, location };
}
