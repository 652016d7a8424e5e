import type { Binding } from "../../access/bind.js";
import { tableReadBy } from "../../catalog/tables.js";
import type { Target } from "../../catalog/target.js";
import type { Effect } from "../../syntax/ast.js";

/**
 * Whether the bindings make sense without any other policy. They do not if they allow only part of what reading takes
 * (a table without buckets, or buckets or fieldsets without a table), or if they deny a permission that they never
 * allow. On their own such statements do nothing, so comparing them alone would call every change to them `equal`.
 */
export function isSelfContained(bindings: readonly Binding[], target?: Target): boolean {
  const statements = bindings.flatMap(({ policy }) => policy.syntax.statements);
  const permissionsWith = (effect: Effect): string[] =>
    statements.flatMap((statement) =>
      statement.effect === effect ? statement.permissions.map(({ text }) => text) : [],
    );
  const allowed = new Set(permissionsWith("ALLOW"));
  const readsTable = [...allowed].some((permission) => tableReadBy(permission, target)?.bucket);
  const allowsPartOfReading = readsTable
    ? !allowed.has("storage:buckets:read")
    : allowed.has("storage:buckets:read") || allowed.has("storage:fieldsets:read");
  return !allowsPartOfReading && permissionsWith("DENY").every((permission) => allowed.has(permission));
}
