/** The built-in buckets, and the rules that the definition of a custom bucket must follow. */
import { quoted } from "../../core/errors.js";
import { SYSTEM_TABLE, TABLES, type TableDefinition, tablesOf } from "./tables.js";
import type { Target } from "./target.js";

/** The properties of a bucket that access decisions depend on. */
export interface BucketDefinition {
  name: string;
  table: string;
  retentionDays: number;
  /** How many of the latest days a grant with `storage:query-consumption = "INCLUDED"` may read. */
  includedQueryDays?: number | null;
}

/** A Pail server enforces this limit. In Grail it is only a default, which Dynatrace raises on request. */
export const MAX_CUSTOM_BUCKETS = 80;
export const MAX_RETENTION_DAYS = 3657;
export const DEFAULT_RETENTION_DAYS = 35;

function defaultBuckets(tables: readonly TableDefinition[]): BucketDefinition[] {
  return tables.flatMap((table) => (table.bucket ? [{ ...table.bucket, table: table.name }] : []));
}

/** The built-in buckets of a Pail server. */
export const BUILT_IN_BUCKETS: readonly BucketDefinition[] = defaultBuckets(TABLES);

/** Dynatrace publishes no complete list. These are the buckets that its documentation and public accounts name. */
const GRAIL_BUILT_IN_BUCKETS: readonly BucketDefinition[] = [
  ...defaultBuckets(tablesOf("grail")),
  { name: "default_database_monitoring", table: "logs", retentionDays: 35 },
  { name: "default_davis_events", table: "events", retentionDays: 462 },
  { name: "default_davis_custom_events", table: "events", retentionDays: 35 },
  { name: "default_davis_k8s_ops_events", table: "events", retentionDays: 35 },
  { name: "default_synthetic_events", table: "events", retentionDays: 35 },
  { name: "default_synthetic_detailed_events", table: "events", retentionDays: 35 },
  // These two hold the security events from before the table security.events existed.
  { name: "default_security_events", table: "events", retentionDays: 1102 },
  { name: "default_security_custom_events", table: "events", retentionDays: 372 },
  { name: "dt_system_metrics", table: "metrics", retentionDays: 180 },
  { name: "default_securityevents_builtin", table: "security.events", retentionDays: 1102 },
  { name: "default_synthetic_user_events", table: "user.events", retentionDays: 35 },
  { name: "default_synthetic_user_sessions", table: "user.sessions", retentionDays: 35 },
  { name: "default_mobile_user_replays", table: "user.replays", retentionDays: 35 },
];

export function builtInBuckets(target?: Target): readonly BucketDefinition[] {
  return target === "grail" ? GRAIL_BUILT_IN_BUCKETS : BUILT_IN_BUCKETS;
}

/** The names of the tables that can have custom buckets. */
export function customBucketTables(target?: Target): string[] {
  return tablesOf(target).flatMap(({ name, bucket }) => (bucket && name !== SYSTEM_TABLE ? [name] : []));
}

/** Converts the older spelling of a system bucket's name, such as `dt.system.events`, to `dt_system_events`. */
export function canonicalBucketName(name: string): string {
  return name.startsWith("dt.") ? name.replaceAll(".", "_") : name;
}

/** Whether a name is reserved for built-in buckets. */
export function hasReservedName(name: string): boolean {
  return name.startsWith("default_") || name.startsWith("dt_");
}

/** Validates the definition of a custom bucket. Returns the first problem, or undefined if the definition is valid. */
export function customBucketProblem(
  bucket: BucketDefinition,
  target?: Target,
): { property: keyof BucketDefinition; message: string } | undefined {
  const { name, table, retentionDays, includedQueryDays } = bucket;
  if (!/^[a-z][a-z0-9_-]{2,99}$/.test(name)) {
    return {
      property: "name",
      message: `The bucket name ${quoted(name)} must have 3 to 100 characters from a-z, 0-9, _ and -, and start with a letter.`,
    };
  }
  if (hasReservedName(name)) {
    return {
      property: "name",
      message: `The bucket name ${quoted(name)} starts with default_ or dt_, which are reserved for built-in buckets.`,
    };
  }
  const allowedTables = customBucketTables(target);
  if (!allowedTables.includes(table)) {
    return {
      property: "table",
      message: `The table ${quoted(table)} cannot have custom buckets. Use one of these tables: ${allowedTables.join(", ")}.`,
    };
  }
  if (!isValidDayCount(retentionDays, MAX_RETENTION_DAYS)) {
    return {
      property: "retentionDays",
      message: `retentionDays must be from 1 to ${MAX_RETENTION_DAYS}, not ${retentionDays}.`,
    };
  }
  if (includedQueryDays != null && !isValidDayCount(includedQueryDays, retentionDays)) {
    return {
      property: "includedQueryDays",
      message: `includedQueryDays must be from 1 to retentionDays (${retentionDays}), not ${includedQueryDays}.`,
    };
  }
  return undefined;
}

function isValidDayCount(days: number, max: number): boolean {
  return Number.isInteger(days) && days >= 1 && days <= max;
}
