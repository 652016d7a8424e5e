import { alwaysAllowed } from "../../policy/access/decide.js";
import type { Transaction } from "../../store/postgres/database.js";
import { loadUserAccess } from "../auth/load-access.js";
import { conflict } from "../names.js";

/** With these, a user can give back to anyone whatever was lost. */
const MANAGING_ACCESS = ["iam:policies:write", "iam:bindings:write", "pail:identities:write"];

export async function canManageAccess(
  tx: Transaction,
  user: { id: string; name: string },
  levelId: string,
): Promise<boolean> {
  const access = await loadUserAccess(tx, user, levelId);
  return MANAGING_ACCESS.every((permission) => alwaysAllowed(access, permission));
}

/** Throws unless some user can manage access, at any time of day and whatever the date. */
export async function checkNotLockedOut(tx: Transaction): Promise<void> {
  const { levelId } = await tx.environment.findFirstOrThrow();
  // Only a first sieve: the evaluator decides.
  const mentions = { policy: { statements: { contains: "bindings" } } };
  const candidates = await tx.user.findMany({
    where: { memberships: { some: { group: { bindings: { some: mentions } } } } },
  });
  for (const user of candidates) if (await canManageAccess(tx, user, levelId)) return;
  throw conflict(
    `This would leave no user who can manage access. One must keep ${MANAGING_ACCESS.join(", ")}, with no condition.`,
  );
}
