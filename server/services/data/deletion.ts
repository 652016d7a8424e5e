import type { SqlTransaction } from "../../store/postgres/database.js";
import { type AuditEvent, changeEvent } from "../audit/events.js";
import type { Session } from "../session.js";

/**
 * Runs `remove` and writes its audit record in one transaction, and returns the number deleted. This is not a
 * management change (see change.ts) and does not lock the environment, so a long delete cannot delay a revocation.
 */
export function deleteAndAudit(
  session: Session,
  type: string,
  object: string,
  details: AuditEvent,
  remove: (tx: SqlTransaction) => Promise<number>,
): Promise<number> {
  const work = async (tx: SqlTransaction): Promise<number> => {
    const deleted = await remove(tx);
    const event = { ...changeEvent(session, { type, object }), ...details, deleted };
    await session.trail.writeInTransaction(tx, event);
    return deleted;
  };
  return session.db.transaction("scan", work, session.signal);
}
