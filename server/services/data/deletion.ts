import type pg from "pg";
import { run } from "../../store/sql/statement.js";
import { type AuditEvent, changeEvent } from "../audit/events.js";
import type { Session } from "../session.js";

/** Deletes data and records that in one transaction. Not being a `change`, a long one holds up no revocation. */
export function auditedDeletion(
  session: Session,
  type: string,
  object: string,
  details: AuditEvent,
  remove: (client: pg.ClientBase) => Promise<number>,
): Promise<number> {
  const work = async (client: pg.ClientBase): Promise<number> => {
    const deleted = await remove(client);
    const event = { ...changeEvent(session, { type, object }), ...details, deleted };
    for (const statement of session.trail.statementsFor(event)) await run(client, statement);
    return deleted;
  };
  return session.db.transaction("scan", work, session.signal);
}
