/** The names that a workspace gives, and the attributes whose values are such names. */

import { BUILT_IN_BUCKETS } from "../server/policy/catalog/buckets.js";
import { ADMIN_GROUP, ADMIN_USER, PREDEFINED_POLICIES } from "../server/policy/catalog/predefined-policies.js";
import type { NameKind, Workspace } from "../server/workspace/workspace.js";

export const NAMED_BY: ReadonlyMap<string, NameKind> = new Map([
  ["storage:bucket-name", "bucket"],
  ["storage:fieldset-name", "fieldset"],
  ["global:userGroup", "group"],
  ["iam:boundGroup", "group"],
  ["iam:policyUuid", "policy"],
]);

const BUILT_IN: Partial<Record<NameKind, readonly string[]>> = {
  bucket: BUILT_IN_BUCKETS.map(({ name }) => name),
  policy: PREDEFINED_POLICIES.map(({ name }) => name),
  group: [ADMIN_GROUP],
  user: [ADMIN_USER],
};

/** The workspace's own, then those that every server has. */
export function namesOf(kind: NameKind, workspace: Workspace | undefined): string[] {
  const own = workspace?.mentions.filter((mention) => mention.kind === kind && (mention.declares || mention.file));
  return [...new Set([...(own ?? []).map(({ name }) => name), ...(BUILT_IN[kind] ?? [])])];
}
