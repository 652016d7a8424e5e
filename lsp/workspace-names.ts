/** The names that a workspace defines, and the policy attributes whose values are such names. */

import { hasBuiltInAdmin } from "../server/policy/analysis/access-model.js";
import { builtInBuckets } from "../server/policy/catalog/buckets.js";
import { builtInFieldsets } from "../server/policy/catalog/built-in-fieldsets.js";
import { ADMIN_GROUP, ADMIN_USER, predefinedPolicyNames } from "../server/policy/catalog/predefined-policies.js";
import type { Target } from "../server/policy/catalog/target.js";
import type { NameKind, Workspace } from "../server/workspace/workspace.js";

export const NAME_KIND_BY_ATTRIBUTE: ReadonlyMap<string, NameKind> = new Map([
  ["storage:bucket-name", "bucket"],
  ["storage:fieldset-name", "fieldset"],
  ["global:userGroup", "group"],
  ["iam:boundGroup", "group"],
  ["iam:policyUuid", "policy"],
]);

function builtInNames(kind: NameKind, target: Target | undefined): string[] {
  if (kind === "bucket") return builtInBuckets(target).map(({ name }) => name);
  if (kind === "fieldset") return builtInFieldsets(target).map(({ name }) => name);
  if (kind === "policy") return predefinedPolicyNames(target);
  if (kind === "boundary" || !hasBuiltInAdmin({ target })) return [];
  return [kind === "group" ? ADMIN_GROUP : ADMIN_USER];
}

/** Returns the names of one kind that the workspace defines, followed by those that are built into its target. */
export function knownNames(kind: NameKind, workspace: Workspace | undefined): string[] {
  const occurrences = workspace?.mentions.filter(
    (mention) => mention.kind === kind && (mention.isDeclaration || mention.file),
  );
  return [...new Set([...(occurrences ?? []).map(({ name }) => name), ...builtInNames(kind, workspace?.target)])];
}
