/** The tables of each target, with the permissions to read and write each one and its built-in bucket. */
import { PailError, quoted } from "../../core/errors.js";
import type { Target } from "./target.js";

export interface TableDefinition {
  name: string;
  readPermission: string;
  /** The Grail permission that allows writing to the table, if any. `pail:records:write` is an alternative to it. */
  writePermission?: string;
  /** The table's default bucket. It is absent if the table, like that of entities, is not stored in buckets. */
  bucket?: { name: string; retentionDays: number };
}

export const SYSTEM_TABLE = "dt.system.events";
export const SYSTEM_BUCKET = "dt_system_events";
export const ENTITIES_TABLE = "entities";

/** The tables that Pail stores. */
export const TABLES: readonly TableDefinition[] = [
  {
    name: "logs",
    readPermission: "storage:logs:read",
    writePermission: "storage:logs:write",
    bucket: { name: "default_logs", retentionDays: 35 },
  },
  {
    name: "events",
    readPermission: "storage:events:read",
    writePermission: "storage:events:write",
    bucket: { name: "default_events", retentionDays: 35 },
  },
  {
    name: "bizevents",
    readPermission: "storage:bizevents:read",
    writePermission: "storage:events:write",
    bucket: { name: "default_bizevents", retentionDays: 35 },
  },
  {
    name: "metrics",
    readPermission: "storage:metrics:read",
    writePermission: "storage:metrics:write",
    bucket: { name: "default_metrics", retentionDays: 462 },
  },
  { name: "spans", readPermission: "storage:spans:read", bucket: { name: "default_spans", retentionDays: 10 } },
  {
    name: "security.events",
    readPermission: "storage:security.events:read",
    writePermission: "storage:events:write",
    bucket: { name: "default_securityevents", retentionDays: 372 },
  },
  {
    name: "user.events",
    readPermission: "storage:user.events:read",
    bucket: { name: "default_user_events", retentionDays: 35 },
  },
  {
    name: "user.sessions",
    readPermission: "storage:user.sessions:read",
    bucket: { name: "default_user_sessions", retentionDays: 35 },
  },
  { name: SYSTEM_TABLE, readPermission: "storage:system:read", bucket: { name: SYSTEM_BUCKET, retentionDays: 372 } },
  { name: ENTITIES_TABLE, readPermission: "storage:entities:read" },
];

const GRAIL_TABLES: readonly TableDefinition[] = [
  ...TABLES,
  {
    name: "user.replays",
    readPermission: "storage:user.replays:read",
    bucket: { name: "default_web_user_replays", retentionDays: 35 },
  },
  {
    name: "application.snapshots",
    readPermission: "storage:application.snapshots:read",
    bucket: { name: "default_application_snapshots", retentionDays: 10 },
  },
  { name: "smartscape", readPermission: "storage:smartscape:read" },
  // Grail does not call its files a table, but they are read in the same way. A file is a record with one field, its path.
  { name: "files", readPermission: "storage:files:read" },
];

export function tablesOf(target: Target = "pail"): readonly TableDefinition[] {
  return target === "grail" ? GRAIL_TABLES : TABLES;
}

export function findTable(name: string, target?: Target): TableDefinition | undefined {
  return tablesOf(target).find((candidate) => candidate.name === name);
}

export function requireTable(name: string, target?: Target): TableDefinition {
  const found = findTable(name, target);
  if (found) return found;
  const names = tablesOf(target)
    .map((known) => known.name)
    .join(", ");
  throw new PailError("NOT_FOUND", `There is no table ${quoted(name)}. The tables are ${names}.`);
}

/** The table that a permission reads, if it is a table's read permission. */
export function tableReadBy(permission: string, target?: Target): TableDefinition | undefined {
  return tablesOf(target).find((candidate) => candidate.readPermission === permission);
}

export const BUCKETS_READ = "storage:buckets:read";
export const RECORDS_WRITE = "pail:records:write";

/** The permissions that govern writing to a table. An ALLOW of any of them grants it, and a DENY of any refuses it. */
export function tableWritePermissions({ writePermission }: TableDefinition): string[] {
  return writePermission ? [writePermission, RECORDS_WRITE] : [RECORDS_WRITE];
}
