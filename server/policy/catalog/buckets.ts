import { quoted } from "../../core/errors.js";
import { ENTITIES_TABLE, findTable, SYSTEM_TABLE, TABLES } from "./tables.js";

/** What access depends on in a bucket. */
export interface BucketDefinition {
  name: string;
  table: string;
  retentionDays: number;
  includedQueryDays?: number | null;
}

export const MAX_CUSTOM_BUCKETS = 80;
export const MAX_RETENTION_DAYS = 3657;
export const DEFAULT_RETENTION_DAYS = 35;

export const BUILT_IN_BUCKETS: readonly BucketDefinition[] = TABLES.flatMap((table) =>
  table.bucket ? [{ ...table.bucket, table: table.name }] : [],
);

/** `dt.` is the older spelling of the system prefix; in such a name, dots read as `_`. */
export function canonicalBucketName(name: string): string {
  return name.startsWith("dt.") ? name.replaceAll(".", "_") : name;
}

/** Why a custom bucket cannot be defined so, if it cannot. */
export function customBucketProblem(
  bucket: BucketDefinition,
): { property: keyof BucketDefinition; message: string } | undefined {
  const { name, table, retentionDays, includedQueryDays } = bucket;
  if (!/^[a-z][a-z0-9_-]{2,99}$/.test(name)) {
    return {
      property: "name",
      message: `The bucket name ${quoted(name)} must be 3 to 100 of a-z, 0-9, _ and -, and start with a letter.`,
    };
  }
  if (name.startsWith("default_") || name.startsWith("dt_")) {
    return {
      property: "name",
      message: `The bucket name ${quoted(name)} starts with default_ or dt_, which built-in buckets reserve.`,
    };
  }
  if (!findTable(table) || table === SYSTEM_TABLE || table === ENTITIES_TABLE) {
    const open = BUILT_IN_BUCKETS.map((builtIn) => builtIn.table).filter((known) => known !== SYSTEM_TABLE);
    return {
      property: "table",
      message: `The table ${quoted(table)} takes no custom buckets. These do: ${open.join(", ")}.`,
    };
  }
  if (!isDays(retentionDays, MAX_RETENTION_DAYS)) {
    return {
      property: "retentionDays",
      message: `retentionDays must be from 1 to ${MAX_RETENTION_DAYS}, not ${retentionDays}.`,
    };
  }
  if (includedQueryDays != null && !isDays(includedQueryDays, retentionDays)) {
    return {
      property: "includedQueryDays",
      message: `includedQueryDays must be from 1 to retentionDays (${retentionDays}), not ${includedQueryDays}.`,
    };
  }
  return undefined;
}

function isDays(days: number, max: number): boolean {
  return Number.isInteger(days) && days >= 1 && days <= max;
}
