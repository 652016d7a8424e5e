import { PailError, quoted } from "../core/errors.js";
import { checkBinding, requiredParameters } from "../policy/access/bind.js";
import { predefinedPolicy } from "../policy/analysis/environment.js";
import type { Catalog } from "../policy/catalog/catalog.js";
import { ADMIN_GROUP } from "../policy/catalog/predefined-policies.js";
import { lintBoundary, lintPolicy } from "../policy/lint/lint.js";
import { didYouMean } from "../policy/lint/spelling.js";
import { loadFiles } from "./load-files.js";
import { declared, namesIn, type Reading, refer, report } from "./reading.js";
import type { Entry } from "./schema.js";
import type { ReadFile, Workspace, WorkspaceBinding } from "./workspace.js";
import type { Path } from "./yaml.js";

export function loadGroups(
  reading: Reading,
  read: ReadFile,
  catalog: Catalog,
): Pick<Workspace, "policies" | "boundaries" | "groups" | "users"> {
  const { spanAt } = reading.yaml;
  const policies = loadFiles(reading, "policy", read, (text) => lintPolicy(text, { catalog }));
  const boundaries = loadFiles(reading, "boundary", read, (text) => lintBoundary(text, { catalog }));

  function bind(group: string, entry: Entry<"groups">["bindings"][number], path: Path): WorkspaceBinding[] {
    const span = spanAt([...path, "policy"]);
    const file = policies.find(entry.policy, [...path, "policy"]);
    const policy = file ?? predefinedPolicy(entry.policy);
    const bounds = entry.boundaries.flatMap((reference, index) => {
      const at = [...path, "boundaries", index];
      const boundary = boundaries.find(reference, at);
      return boundary ? [{ ...boundary, span: spanAt(at) }] : [];
    });
    if (!policy || bounds.length < entry.boundaries.length) return [];
    if ([file, ...bounds].some((document) => document?.errors.length)) return [];
    const binding = { group, policy, boundaries: bounds, parameters: entry.parameters, span };
    return parametersFit(reading, binding, path) ? [binding] : [];
  }

  const groups = declared(reading, "groups", "group").map(({ entry, path }) => ({
    ...entry,
    bindings: entry.bindings.flatMap((binding, index) => bind(entry.name, binding, [...path, "bindings", index])),
  }));
  const known = groupNames(reading);
  const users = declared(reading, "users", "user").map(({ entry, path }) => {
    const names = entry.groups.filter((name, index) =>
      refer(reading, "group", name, known, [...path, "groups", index]),
    );
    return { ...entry, groups: [...new Set(names)] };
  });
  return { policies: policies.all, boundaries: boundaries.all, groups, users };
}

export function groupNames(reading: Reading): Set<string> {
  return new Set([ADMIN_GROUP, ...namesIn(reading, "groups")]);
}

function parametersFit(reading: Reading, binding: WorkspaceBinding, path: Path): boolean {
  const required = requiredParameters(binding);
  const given = Object.keys(binding.parameters);
  const missing = required.filter((name) => !given.includes(name));
  const unused = given.filter((name) => !required.includes(name));
  const bound = `${quoted(binding.policy.name)}${binding.boundaries.length > 0 ? ", with its boundaries," : ""}`;
  for (const name of missing) {
    const message = `${bound} needs the parameter ${quoted(name)}. Give it under \`parameters\`.`;
    report(reading, "missing-parameter", binding.span, message);
  }
  for (const name of unused) {
    const span = reading.yaml.keySpanAt([...path, "parameters", name]);
    const { advice, fix } = didYouMean({ text: name, span }, missing);
    report(
      reading,
      "unused-parameter",
      span,
      `${bound} has no parameter ${quoted(name)}.${advice || " Remove it."}`,
      fix,
    );
  }
  if (missing.length > 0 || unused.length > 0) return false;
  try {
    checkBinding(binding);
    return true;
  } catch (error) {
    if (!(error instanceof PailError)) throw error;
    report(reading, "invalid-parameter", reading.yaml.spanAt([...path, "parameters"]), error.message);
    return false;
  }
}
