/**
 * Helps the rules that check that a policy allows both a table and its buckets, since reading a record needs both.
 * Where the answer is unknown, as with a parameter, these functions assume that access is granted, so that the rules do
 * not report a problem that may not exist.
 */
import { type BucketDefinition, builtInBuckets } from "../catalog/buckets.js";
import { SYSTEM_TABLE } from "../catalog/tables.js";
import type { Target } from "../catalog/target.js";
import type { Condition, PolicyStatement } from "../syntax/ast.js";
import type { BoundStatement, RuleContext } from "./rule.js";
import { conditionsOn } from "./statements.js";
import { constantTest, mayMatch } from "./values.js";

/**
 * Whether a statement's conditions may match some bucket of a table. `buckets` lists every bucket that exists, and is
 * absent outside a workspace.
 */
export function mayCoverTable(
  statement: PolicyStatement,
  table: string,
  buckets?: readonly BucketDefinition[],
  target?: Target,
): boolean {
  if (statement.partial) return true;
  if (!conditionsOn(statement, "storage:table-name").every((condition) => mayMatch(condition, table))) return false;
  const nameConditions = conditionsOn(statement, "storage:bucket-name");
  if (!buckets)
    return nameConditions.every((condition) => mayMatchBucketInTable(condition, table, builtInBuckets(target)));
  return buckets.some(
    (bucket) => bucket.table === table && nameConditions.every((condition) => mayMatch(condition, bucket.name)),
  );
}

/**
 * Whether a condition on the bucket name may match a bucket of a table, when the custom buckets are unknown. A name
 * that is not built in could belong to any table, except that only the system table's buckets start with `dt_`.
 */
function mayMatchBucketInTable(condition: Condition, table: string, builtIn: readonly BucketDefinition[]): boolean {
  const test = constantTest(condition);
  if (!test || builtIn.some((bucket) => bucket.table === table && mayMatch(condition, bucket.name))) return true;
  let prefixes: readonly string[] = [];
  if (test.kind === "match") prefixes = test.patterns.map((pattern) => pattern[0] ?? "");
  else if (test.kind === "in" && !test.negated) prefixes = test.values;
  else if (test.kind === "prefix" && !test.negated) prefixes = [test.prefix];
  else return true;
  const isBuiltIn = (name: string): boolean => builtIn.some((bucket) => bucket.name === name);
  return prefixes.some((prefix) => !isBuiltIn(prefix) && prefix.startsWith("dt_") === (table === SYSTEM_TABLE));
}

/**
 * Looks for a statement that the policy needs, and returns undefined if there is one. Otherwise it returns a clause for
 * the end of the finding's message, which says where else the statement is missing.
 *
 * In a workspace, the statement also counts as present if every group that has this policy gets it elsewhere: from
 * another of the group's policies, or because all of the group's members get it from their other groups.
 */
export function describeMissingGrant(
  context: RuleContext,
  isNeeded: (statement: PolicyStatement) => boolean,
): string | undefined {
  if (context.statements.some(isNeeded)) return undefined;
  const groups = context.workspace?.groups ?? [];
  if (groups.length === 0) return "so no records are visible unless another policy allows it";
  const hasNeeded = (statements: readonly BoundStatement[]): boolean =>
    statements.some(({ statement }) => isNeeded(statement));
  const groupWithoutIt = groups.find((group) => {
    const everyMemberHasIt = group.statementsByMember.length > 0 && group.statementsByMember.every(hasNeeded);
    return !hasNeeded(group.otherStatements) && !everyMemberHasIt;
  });
  return (
    groupWithoutIt &&
    `and no other policy of the group ${JSON.stringify(groupWithoutIt.name)} allows it, so no records are visible`
  );
}
