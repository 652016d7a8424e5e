import { entityScope, recordScope } from "../../policy/access/scope.js";
import { ENTITIES_TABLE, TABLES, type TableDefinition } from "../../policy/catalog/tables.js";
import { auditQuery } from "../auth/permissions.js";
import { requireCaller, type Session } from "../session.js";

export function listTables(session: Session): readonly TableDefinition[] {
  auditQuery(session, "tables");
  return TABLES;
}

/** Returns whether the caller can read any part of the table. */
export function isReadable(session: Session, table: string): boolean {
  const { access, environment } = requireCaller(session);
  if (table === ENTITIES_TABLE) return entityScope(access, Date.now()).predicate.kind !== "nothing";
  return recordScope(access, environment, table, Date.now()).buckets.length > 0;
}
