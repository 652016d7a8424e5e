/**
 * Gives back the disk space of rows that were sealed or deleted.
 *
 * VACUUM lets new rows reuse the space, but never shrinks an index. So once a partition is nearly empty, VACUUM FULL
 * rebuilds it. That blocks the bucket, which is why it is done only when there is little to copy and nobody holds a lock.
 * TRUNCATE would be quicker, but would hide the rows from a snapshot that does not see their segment yet.
 */
import type { Database } from "../postgres/database.js";
import { partitionName } from "./partitions.js";

const MAX_ROWS_TO_REBUILD = 5000;
const MAX_TABLE_BYTES_TO_REBUILD = 64 * 1024 * 1024;
/** A partition with empty indexes is smaller than this. */
const EMPTY_PARTITION_BYTES = 96 * 1024;
/** With all of its indexes, a row takes less than this many times its own size. */
const MAX_OVERHEAD_FACTOR = 8;

/** Whether the partition has few rows, and takes far more space than they need. */
export async function isBloated(db: Database, bucketId: number, signal?: AbortSignal): Promise<boolean> {
  const partition = partitionName(bucketId);
  const text = `
    SELECT count(*) <= ${MAX_ROWS_TO_REBUILD} AND pg_total_relation_size('${partition}') >
      ${EMPTY_PARTITION_BYTES} + ${MAX_OVERHEAD_FACTOR} * coalesce(sum(pg_column_size(fields) + 100), 0)
    FROM (SELECT fields FROM ${partition} ORDER BY "timestamp" DESC LIMIT ${MAX_ROWS_TO_REBUILD + 1}) AS newest`;
  return (await db.query("scan", { text }, signal))[0]?.[0] === "t";
}

/** Rows that an open snapshot can still see, or a lock, may keep this from having any effect. It can be repeated. */
export async function reclaimSpace(db: Database, bucketId: number, signal?: AbortSignal): Promise<void> {
  const partition = partitionName(bucketId);
  const bloated = await isBloated(db, bucketId, signal);
  // Cutting the empty pages off the end waits for a pause in the writes, which a busy bucket does not have.
  await vacuum(db, `SKIP_LOCKED, INDEX_CLEANUP ON, TRUNCATE ${bloated}`, partition, signal);
  if (!bloated) return;
  const text = `SELECT WHERE pg_table_size('${partition}') <= ${MAX_TABLE_BYTES_TO_REBUILD}
    AND pg_stat_get_dead_tuples('${partition}'::regclass) <= ${MAX_ROWS_TO_REBUILD}`;
  if ((await db.query("scan", { text }, signal)).length > 0) await vacuum(db, "FULL, SKIP_LOCKED", partition, signal);
}

export function vacuum(db: Database, options: string, table: string, signal?: AbortSignal): Promise<void> {
  return db.runOutsideTransaction(`VACUUM (${options}) ${table}`, signal);
}
