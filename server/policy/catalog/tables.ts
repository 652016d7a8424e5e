import { PailError, quoted } from "../../core/errors.js";

export interface TableDefinition {
  name: string;
  readPermission: string;
  /** Besides `pail:records:write`. */
  writePermission?: string;
  /** The built-in bucket. Entities lie in none. */
  bucket?: { name: string; retentionDays: number };
}

export const SYSTEM_TABLE = "dt.system.events";
export const SYSTEM_BUCKET = "dt_system_events";
export const ENTITIES_TABLE = "entities";

function table(
  name: string,
  resource: string,
  writes: string | null,
  bucket: string,
  retentionDays: number,
): TableDefinition {
  return {
    name,
    readPermission: `storage:${resource}:read`,
    writePermission: writes === null ? undefined : `storage:${writes}:write`,
    bucket: { name: bucket, retentionDays },
  };
}

export const TABLES: readonly TableDefinition[] = [
  table("logs", "logs", "logs", "default_logs", 35),
  table("events", "events", "events", "default_events", 35),
  table("bizevents", "bizevents", "events", "default_bizevents", 35),
  table("metrics", "metrics", "metrics", "default_metrics", 462),
  table("spans", "spans", null, "default_spans", 10),
  table("security.events", "security.events", "events", "default_securityevents", 372),
  table("user.events", "user.events", null, "default_user_events", 35),
  table("user.sessions", "user.sessions", null, "default_user_sessions", 35),
  table(SYSTEM_TABLE, "system", null, SYSTEM_BUCKET, 372),
  { name: ENTITIES_TABLE, readPermission: "storage:entities:read" },
];

export function findTable(name: string): TableDefinition | undefined {
  return TABLES.find((candidate) => candidate.name === name);
}

export function requireTable(name: string): TableDefinition {
  const found = findTable(name);
  if (found) return found;
  const names = TABLES.map((known) => known.name).join(", ");
  throw new PailError("NOT_FOUND", `There is no table ${quoted(name)}. The tables are ${names}.`);
}

/** The table that a permission reads, if it is a table's read permission. */
export function tableReadBy(permission: string): TableDefinition | undefined {
  return TABLES.find((candidate) => candidate.readPermission === permission);
}

export const RECORDS_WRITE = "pail:records:write";

/** An ALLOW of either grants writing, and a DENY of either refuses it. */
export function writePermissionsOf({ writePermission }: TableDefinition): string[] {
  return writePermission ? [writePermission, RECORDS_WRITE] : [RECORDS_WRITE];
}
