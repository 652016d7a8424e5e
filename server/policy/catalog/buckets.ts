/** The built-in buckets, and the rules that the definition of a custom bucket must follow. */
import { quoted } from "../../core/errors.js";
import { ENTITIES_TABLE, findTable, SYSTEM_TABLE, TABLES } from "./tables.js";

/** The properties of a bucket that access decisions depend on. */
export interface BucketDefinition {
  name: string;
  table: string;
  retentionDays: number;
  /** How many of the latest days a grant with `storage:query-consumption = "INCLUDED"` may read. */
  includedQueryDays?: number | null;
}

export const MAX_CUSTOM_BUCKETS = 80;
export const MAX_RETENTION_DAYS = 3657;
export const DEFAULT_RETENTION_DAYS = 35;

export const BUILT_IN_BUCKETS: readonly BucketDefinition[] = TABLES.flatMap((table) =>
  table.bucket ? [{ ...table.bucket, table: table.name }] : [],
);

/** Converts the older spelling of a system bucket's name, such as `dt.system.events`, to `dt_system_events`. */
export function canonicalBucketName(name: string): string {
  return name.startsWith("dt.") ? name.replaceAll(".", "_") : name;
}

/** Validates the definition of a custom bucket. Returns the first problem, or undefined if the definition is valid. */
export function customBucketProblem(
  bucket: BucketDefinition,
): { property: keyof BucketDefinition; message: string } | undefined {
  const { name, table, retentionDays, includedQueryDays } = bucket;
  if (!/^[a-z][a-z0-9_-]{2,99}$/.test(name)) {
    return {
      property: "name",
      message: `The bucket name ${quoted(name)} must have 3 to 100 characters from a-z, 0-9, _ and -, and start with a letter.`,
    };
  }
  if (name.startsWith("default_") || name.startsWith("dt_")) {
    return {
      property: "name",
      message: `The bucket name ${quoted(name)} starts with default_ or dt_, which are reserved for built-in buckets.`,
    };
  }
  if (!findTable(table) || table === SYSTEM_TABLE || table === ENTITIES_TABLE) {
    const allowedTables = BUILT_IN_BUCKETS.map((builtIn) => builtIn.table).filter((known) => known !== SYSTEM_TABLE);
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
