import type { Prisma } from "../../store/generated/prisma/client.js";
import type { Transaction } from "../../store/postgres/database.js";
import { createBoundary, deleteBoundary, updateBoundary } from "../iam/boundaries.js";
import { createPolicy, deletePolicy, updatePolicy } from "../iam/policies.js";
import { type Desired, differences, reconcile, type Step } from "./step.js";

/** `kept` finds the bindings that stay whatever the workspace says. What they use stays too. */
export async function planPolicies(
  tx: Transaction,
  { policies }: Desired,
  kept: Prisma.BindingWhereInput,
): Promise<Step[]> {
  const names = policies.map(({ name }) => name);
  const where = { predefined: false, OR: [{ name: { in: names } }, { bindings: { none: kept } }] };
  return reconcile(policies, await tx.policy.findMany({ where, orderBy: { name: "asc" } }), {
    kind: "policy",
    create: createPolicy,
    remove: deletePolicy,
    update: ({ description = null, statements }, policy) => ({
      details: [...differences(policy, { description }), ...changedLines(policy.statements, statements)],
      run: (change) => updatePolicy(change, policy.name, policy.version, { description, statements }),
    }),
  });
}

export async function planBoundaries(
  tx: Transaction,
  { boundaries }: Desired,
  kept: Prisma.BindingWhereInput,
): Promise<Step[]> {
  const names = boundaries.map(({ name }) => name);
  const where = { OR: [{ name: { in: names } }, { bindings: { none: { binding: kept } } }] };
  return reconcile(boundaries, await tx.boundary.findMany({ where, orderBy: { name: "asc" } }), {
    kind: "boundary",
    create: createBoundary,
    remove: deleteBoundary,
    update: ({ description = null, conditions }, boundary) => ({
      details: [...differences(boundary, { description }), ...changedLines(boundary.conditions, conditions)],
      run: (change) => updateBoundary(change, boundary.name, boundary.version, { description, conditions }),
    }),
  });
}

/** Line ends do not count, so that a checkout with CRLF changes nothing. */
function changedLines(before: string, after: string): string[] {
  const [old, next] = [before.split(/\r?\n/), after.split(/\r?\n/)];
  if (old.join("\n") === next.join("\n")) return [];
  const only = (mark: string, lines: string[], others: Set<string>): string[] =>
    lines.flatMap((line) => (others.has(line) || !line.trim() ? [] : `${mark} ${line}`));
  const lines = [...only("-", old, new Set(next)), ...only("+", next, new Set(old))];
  return lines.length > 0 ? lines : ["lines moved, repeated or left blank"];
}
