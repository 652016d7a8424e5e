/** The names that a workspace defines, and the policy attributes whose values are such names. */

import { BUILT_IN_BUCKETS } from "../server/policy/catalog/buckets.js";
import { ADMIN_GROUP, ADMIN_USER, PREDEFINED_POLICIES } from "../server/policy/catalog/predefined-policies.js";
import type { NameKind, Workspace } from "../server/workspace/workspace.js";

export const NAME_KIND_BY_ATTRIBUTE: ReadonlyMap<string, NameKind> = new Map([
  ["storage:bucket-name", "bucket"],
  ["storage:fieldset-name", "fieldset"],
  ["global:userGroup", "group"],
  ["iam:boundGroup", "group"],
  ["iam:policyUuid", "policy"],
]);

const BUILT_IN_NAMES: Partial<Record<NameKind, readonly string[]>> = {
  bucket: BUILT_IN_BUCKETS.map(({ name }) => name),
  policy: PREDEFINED_POLICIES.map(({ name }) => name),
  group: [ADMIN_GROUP],
  user: [ADMIN_USER],
};

/** Returns the names of one kind that the workspace defines, followed by those that exist on every server. */
export function knownNames(kind: NameKind, workspace: Workspace | undefined): string[] {
  const occurrences = workspace?.mentions.filter(
    (mention) => mention.kind === kind && (mention.isDeclaration || mention.file),
  );
  return [...new Set([...(occurrences ?? []).map(({ name }) => name), ...(BUILT_IN_NAMES[kind] ?? [])])];
}
