import type { Binding } from "../../access/bind.js";
import { tableReadBy } from "../../catalog/tables.js";
import type { Effect } from "../../syntax/ast.js";

/**
 * False for bindings that are plainly a part of something: half of what reading takes, or a DENY of what they never
 * allow. Taken alone, those do nothing, so every change to them would pass as equal.
 */
export function isSelfContained(bindings: readonly Binding[]): boolean {
  const statements = bindings.flatMap(({ policy }) => policy.syntax.statements);
  const named = (effect: Effect): string[] =>
    statements.flatMap((statement) =>
      statement.effect === effect ? statement.permissions.map(({ text }) => text) : [],
    );
  const allowed = new Set(named("ALLOW"));
  const readsTable = [...allowed].some((permission) => tableReadBy(permission)?.bucket);
  const halved = readsTable
    ? !allowed.has("storage:buckets:read")
    : allowed.has("storage:buckets:read") || allowed.has("storage:fieldsets:read");
  return !halved && named("DENY").every((permission) => allowed.has(permission));
}
