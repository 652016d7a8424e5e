/** Loads the `groups` and `users` sections of pail.yaml, together with the files that the groups' bindings name. */
import { PailError, quoted } from "../../core/errors.js";
import { checkBinding, requiredParameters } from "../../policy/access/bind.js";
import { hasBuiltInAdmin, predefinedPolicy } from "../../policy/analysis/access-model.js";
import type { Catalog } from "../../policy/catalog/catalog.js";
import { ADMIN_GROUP } from "../../policy/catalog/predefined-policies.js";
import { lintBoundary, lintPolicy } from "../../policy/lint/lint.js";
import { didYouMean } from "../../policy/lint/message-text.js";
import type { ReadFile, Workspace, WorkspaceBinding } from "../workspace.js";
import { checkReference, type LoadContext, reportError } from "./load-context.js";
import type { YamlPath } from "./parse-yaml.js";
import { loadPolicyFiles } from "./policy-files.js";
import type { SectionEntry } from "./schema.js";
import { declaredEntries, namesInSection } from "./section-entries.js";

export function loadGroupsAndUsers(
  context: LoadContext,
  read: ReadFile,
  catalog: Catalog,
): Pick<Workspace, "policies" | "boundaries" | "groups" | "users"> {
  const { spanAt } = context.yaml;
  const { target } = context;
  const policies = loadPolicyFiles(context, "policy", read, (text) => lintPolicy(text, { catalog, target }));
  const boundaries = loadPolicyFiles(context, "boundary", read, (text) => lintBoundary(text, { catalog, target }));

  /** Returns the binding in a list of one, or an empty list if the binding or one of its files has an error. */
  function loadBinding(
    group: string,
    entry: SectionEntry<"groups">["bindings"][number],
    path: YamlPath,
  ): WorkspaceBinding[] {
    const span = spanAt([...path, "policy"]);
    const file = policies.find(entry.policy, [...path, "policy"]);
    const policy = file ?? predefinedPolicy(entry.policy, target);
    const boundaryFiles = entry.boundaries.flatMap((reference, index) => {
      const referencePath = [...path, "boundaries", index];
      const boundary = boundaries.find(reference, referencePath);
      return boundary ? [{ ...boundary, span: spanAt(referencePath) }] : [];
    });
    if (!policy || boundaryFiles.length < entry.boundaries.length) return [];
    if ([file, ...boundaryFiles].some((document) => document?.errors.length)) return [];
    const { parameters, environment } = entry;
    const binding = { group, policy, boundaries: boundaryFiles, parameters, environment, span };
    return checkParameters(context, binding, path) ? [binding] : [];
  }

  const groups = declaredEntries(context, "groups", "group").map(({ entry, path }) => ({
    ...entry,
    bindings: entry.bindings.flatMap((binding, index) =>
      loadBinding(entry.name, binding, [...path, "bindings", index]),
    ),
  }));
  const knownGroups = groupNames(context);
  const users = declaredEntries(context, "users", "user").map(({ entry, path }) => {
    const names = entry.groups.filter((name, index) =>
      checkReference(context, "group", name, knownGroups, [...path, "groups", index]),
    );
    return { ...entry, groups: [...new Set(names)] };
  });
  return { policies: policies.all, boundaries: boundaries.all, groups, users };
}

/** Returns the names of the declared groups, and of the administrators' group, which a Pail server always has. */
export function groupNames(context: LoadContext): Set<string> {
  return new Set([
    ...(hasBuiltInAdmin(context) ? [ADMIN_GROUP] : []),
    ...namesInSection(context, "groups"),
    ...(context.account?.groups ?? []),
  ]);
}

/** Checks that a binding gives valid values for exactly the parameters that its policy and boundaries use. */
function checkParameters(context: LoadContext, binding: WorkspaceBinding, path: YamlPath): boolean {
  const required = requiredParameters(binding);
  const given = Object.keys(binding.parameters);
  const missing = required.filter((name) => !given.includes(name));
  const unused = given.filter((name) => !required.includes(name));
  const subject = `${quoted(binding.policy.name)}${binding.boundaries.length > 0 ? ", with its boundaries," : ""}`;
  for (const name of missing) {
    const message = `${subject} needs the parameter ${quoted(name)}. Give it under \`parameters\`.`;
    reportError(context, "missing-parameter", binding.span, message);
  }
  for (const name of unused) {
    const span = context.yaml.keySpanAt([...path, "parameters", name]);
    const { advice, fix } = didYouMean({ text: name, span }, missing);
    reportError(
      context,
      "unused-parameter",
      span,
      `${subject} has no parameter ${quoted(name)}.${advice || " Remove it."}`,
      fix,
    );
  }
  if (missing.length > 0 || unused.length > 0) return false;
  try {
    checkBinding(binding);
    return true;
  } catch (error) {
    if (!(error instanceof PailError)) throw error;
    reportError(context, "invalid-parameter", context.yaml.spanAt([...path, "parameters"]), error.message);
    return false;
  }
}
