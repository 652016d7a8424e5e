/** The environment's id is the value that policies see as `global:environmentId` and `${global:levelId}`. */

import { auditQuery, permit } from "../auth/permit.js";
import type { Change } from "../change.js";
import { checkName } from "../names.js";
import { callerOf, type Session } from "../session.js";

export function readEnvironmentId(session: Session): string {
  auditQuery(session, "environmentId");
  return callerOf(session).environment.levelId;
}

/** Any policy can test the id, so changing it needs the permissions to change every policy and every binding. */
export async function setEnvironmentId({ tx, caller, record }: Change, levelId: string): Promise<void> {
  for (const permission of ["iam:policies:write", "iam:bindings:write"] as const)
    permit(caller, permission, "change the environment's id");
  checkName("environment", levelId);
  await tx.environment.updateMany({ data: { levelId } });
  await record({
    type: "environment.update",
    object: levelId,
    before: { id: caller.environment.levelId },
    after: { id: levelId },
  });
}
