/**
 * The table `usage_entries`, which collects the bytes that were ingested and queried. Writers only append to it, so they
 * never wait for each other. report.ts adds the entries up.
 */
import type { SqlStatement } from "../sql/statement.js";

export const HOUR_MILLISECONDS = 3_600_000;

/** Returns the number of whole hours since 1970. */
export function hourOf(milliseconds: number): number {
  return Math.floor(milliseconds / HOUR_MILLISECONDS);
}

export interface BucketBytes {
  bucket: string;
  table: string;
  bytes: number;
}

const INSERT_SQL = "INSERT INTO usage_entries (hour, kind, bucket, table_name, bytes)";

/** Extends an INSERT, so that it also records the bytes of a write without another round trip to the database. */
export function withIngestUsage(
  { text, values = [] }: SqlStatement,
  bytesByBucketId: ReadonlyMap<number, number>,
): SqlStatement {
  const [hour, ids, bytes] = [1, 2, 3].map((offset) => `$${values.length + offset}`);
  return {
    text: `WITH usage AS (${INSERT_SQL} SELECT ${hour}::integer, 'ingest', name, table_name,
             (${bytes}::bigint[])[array_position(${ids}::integer[], id)] FROM buckets WHERE id = ANY (${ids}::integer[]))
           ${text}`,
    values: [...values, hourOf(Date.now()), [...bytesByBucketId.keys()], [...bytesByBucketId.values()]],
  };
}

export function queryUsageStatement(entries: readonly (BucketBytes & { hour: number })[]): SqlStatement {
  return {
    text: `${INSERT_SQL} SELECT hour, 'query', bucket, "table", bytes
           FROM json_to_recordset($1::json) AS entry (hour integer, bucket text, "table" text, bytes bigint)`,
    values: [JSON.stringify(entries)],
  };
}

/** Replaces the entries with one for each hour, kind and bucket, which keeps the table small. */
export const COMPACT_ENTRIES_SQL = `
  WITH removed AS (DELETE FROM usage_entries RETURNING *)
  ${INSERT_SQL} SELECT hour, kind, bucket, table_name, sum(bytes) FROM removed GROUP BY 1, 2, 3, 4`;
