/** The environment's id is the value that policies see as `global:environmentId` and `${global:levelId}`. */

import { auditQuery, requirePermission } from "../auth/permissions.js";
import type { Change } from "../change.js";
import { checkName } from "../named-objects.js";
import { requireCaller, type Session } from "../session.js";

export function readEnvironmentId(session: Session): string {
  auditQuery(session, "environmentId");
  return requireCaller(session).environment.levelId;
}

/** Any policy can test the id, so changing it needs the permissions to change every policy and every binding. */
export async function setEnvironmentId({ tx, caller, record }: Change, levelId: string): Promise<void> {
  for (const permission of ["iam:policies:write", "iam:bindings:write"] as const)
    requirePermission(caller, permission, "change the environment's id");
  checkName("environment", levelId);
  await tx.environment.updateMany({ data: { levelId } });
  await record({
    type: "environment.update",
    object: levelId,
    before: { id: caller.environment.levelId },
    after: { id: levelId },
  });
}
