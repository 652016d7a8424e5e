/** Which tables and buckets a statement may reach. Where that is not known, it may. */
import { BUILT_IN_BUCKETS, type BucketDefinition } from "../catalog/buckets.js";
import { SYSTEM_TABLE } from "../catalog/tables.js";
import type { Condition, Statement } from "../syntax/ast.js";
import type { Companion, Context } from "./rule.js";
import { mayPass, testOf } from "./values.js";

export const BUCKETS_READ = "storage:buckets:read";

export function allows({ effect, permissions }: Statement, permission: string): boolean {
  return effect === "ALLOW" && permissions.some((name) => name.text === permission);
}

export function conditionsOn({ conditions }: Statement, attribute: string): Condition[] {
  return conditions.filter((condition) => condition.attribute.text === attribute);
}

/** `buckets` are all that exist, if a workspace says so. */
export function mayReach(statement: Statement, table: string, buckets?: readonly BucketDefinition[]): boolean {
  if (statement.partial) return true;
  if (!conditionsOn(statement, "storage:table-name").every((condition) => mayPass(condition, table))) return false;
  const names = conditionsOn(statement, "storage:bucket-name");
  if (!buckets) return names.every((condition) => mayNameBucketOf(condition, table));
  return buckets.some(
    (bucket) => bucket.table === table && names.every((condition) => mayPass(condition, bucket.name)),
  );
}

function mayNameBucketOf(condition: Condition, table: string): boolean {
  const test = testOf(condition);
  if (!test || BUILT_IN_BUCKETS.some((bucket) => bucket.table === table && mayPass(condition, bucket.name)))
    return true;
  let starts: readonly string[] = [];
  if (test.kind === "match") starts = test.patterns.map((pattern) => pattern[0] ?? "");
  else if (test.kind === "in" && !test.negated) starts = test.values;
  else if (test.kind === "prefix" && !test.negated) starts = [test.prefix];
  else return true;
  const isBuiltIn = (name: string): boolean => BUILT_IN_BUCKETS.some((bucket) => bucket.name === name);
  return starts.some((start) => !isBuiltIn(start) && start.startsWith("dt_") === (table === SYSTEM_TABLE));
}

/**
 * Where a statement that the policy needs is missing, as the end of a sentence; undefined if it is there.
 * In a workspace it is there if each group that has the policy has it, or all of that group's members do.
 */
export function whereMissing(context: Context, needed: (statement: Statement) => boolean): string | undefined {
  if (context.statements.some(needed)) return undefined;
  const groups = context.surroundings?.groups ?? [];
  if (groups.length === 0) return "unless another policy allows it";
  const supplies = (companions: readonly Companion[]): boolean => companions.some(({ statement }) => needed(statement));
  const lacking = groups.find(
    ({ companions, members }) => !supplies(companions) && !(members.length > 0 && members.every(supplies)),
  );
  return lacking && `and no other policy of the group ${JSON.stringify(lacking.name)} allows it`;
}
