/** Plans the steps of `pail apply` for policies and boundaries. */

import type { Prisma } from "../../store/generated/prisma/client.js";
import type { Transaction } from "../../store/postgres/database.js";
import { createBoundary, deleteBoundary, updateBoundary } from "../iam/boundaries.js";
import { createPolicy, deletePolicy, updatePolicy } from "../iam/policies.js";
import { type DesiredState, describeDifferences, type PlanStep, reconcile } from "./step.js";

/**
 * `protectedBindings` selects the bindings that are never pruned. The policies and boundaries that they use are not
 * pruned either.
 */
export async function planPolicies(
  tx: Transaction,
  { policies }: DesiredState,
  protectedBindings: Prisma.BindingWhereInput,
): Promise<PlanStep[]> {
  const names = policies.map(({ name }) => name);
  const where = { predefined: false, OR: [{ name: { in: names } }, { bindings: { none: protectedBindings } }] };
  return reconcile(policies, await tx.policy.findMany({ where, orderBy: { name: "asc" } }), {
    kind: "policy",
    create: createPolicy,
    remove: deletePolicy,
    update: ({ description = null, statements }, policy) => ({
      details: [...describeDifferences(policy, { description }), ...changedLines(policy.statements, statements)],
      run: (change) => updatePolicy(change, policy.name, policy.version, { description, statements }),
    }),
  });
}

export async function planBoundaries(
  tx: Transaction,
  { boundaries }: DesiredState,
  protectedBindings: Prisma.BindingWhereInput,
): Promise<PlanStep[]> {
  const names = boundaries.map(({ name }) => name);
  const where = { OR: [{ name: { in: names } }, { bindings: { none: { binding: protectedBindings } } }] };
  return reconcile(boundaries, await tx.boundary.findMany({ where, orderBy: { name: "asc" } }), {
    kind: "boundary",
    create: createBoundary,
    remove: deleteBoundary,
    update: ({ description = null, conditions }, boundary) => ({
      details: [...describeDifferences(boundary, { description }), ...changedLines(boundary.conditions, conditions)],
      run: (change) => updateBoundary(change, boundary.name, boundary.version, { description, conditions }),
    }),
  });
}

/** Lists the removed and added lines. Line endings are ignored, so that a checkout with CRLF changes nothing. */
function changedLines(before: string, after: string): string[] {
  const oldLines = before.split(/\r?\n/);
  const newLines = after.split(/\r?\n/);
  if (oldLines.join("\n") === newLines.join("\n")) return [];
  const markMissing = (mark: string, lines: string[], others: Set<string>): string[] =>
    lines.flatMap((line) => (others.has(line) || !line.trim() ? [] : `${mark} ${line}`));
  const lines = [...markMissing("-", oldLines, new Set(newLines)), ...markMissing("+", newLines, new Set(oldLines))];
  return lines.length > 0 ? lines : ["lines moved, repeated or left blank"];
}
