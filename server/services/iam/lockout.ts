/** Prevents a change that would leave nobody able to manage access. */

import { alwaysAllowed } from "../../policy/access/decide.js";
import type { Transaction } from "../../store/postgres/database.js";
import { loadUserAccess } from "../auth/load-access.js";
import { conflict } from "../named-objects.js";

/** A user who has these permissions can restore any access that was lost. */
const ACCESS_MANAGEMENT_PERMISSIONS = ["iam:policies:write", "iam:bindings:write", "pail:identities:write"];

export async function canManageAccess(
  tx: Transaction,
  user: { id: string; name: string },
  levelId: string,
): Promise<boolean> {
  const access = await loadUserAccess(tx, user, levelId);
  return ACCESS_MANAGEMENT_PERMISSIONS.every((permission) => alwaysAllowed(access, permission));
}

/** Throws unless some user can manage access, at any time of day and whatever the date. */
export async function checkNotLockedOut(tx: Transaction): Promise<void> {
  const { levelId } = await tx.environment.findFirstOrThrow();
  // This text search only narrows down the candidates, since each must have iam:bindings:write. The evaluator decides.
  const mentionsBindings = { policy: { statements: { contains: "bindings" } } };
  const candidates = await tx.user.findMany({
    where: { memberships: { some: { group: { bindings: { some: mentionsBindings } } } } },
  });
  for (const user of candidates) if (await canManageAccess(tx, user, levelId)) return;
  throw conflict(
    `This would leave no user who can manage access. At least one user must keep ${ACCESS_MANAGEMENT_PERMISSIONS.join(", ")}, with no condition.`,
  );
}
