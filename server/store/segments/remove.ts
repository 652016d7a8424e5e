/** Removes sealed records: those of a whole bucket, and those that are past their retention. */
import type pg from "pg";
import { DAY_MICROS } from "../../core/time.js";
import { SEGMENT_LOCK } from "../postgres/advisory-locks.js";
import type { Database, Transaction } from "../postgres/database.js";
import { microsSql } from "../postgres/time.js";
import { vacuum } from "../rows/reclaim.js";
import { runStatement } from "../sql/statement.js";
import type { Turn } from "./engine.js";
import { lockSegments } from "./locks.js";
import { deleteFromSegment } from "./rewrite.js";
import type { SegmentStorage } from "./storage.js";

/** Call this before the bucket's rows are removed, because a seal takes its locks in that order too. */
export async function removeAllSegments(tx: Transaction, bucketId: number): Promise<void> {
  await lockSegments(tx, [bucketId]);
  await tx.$executeRaw`DELETE FROM segments WHERE bucket_id = ${bucketId}::integer`;
}

/** A segment that has only partly expired is rewritten once its oldest record is this far past the retention. */
const REWRITE_DELAY_MICROS = DAY_MICROS / 24;

const CUTOFF_SQL = `${microsSql("now()")} - retention_days::bigint * ${DAY_MICROS}`;

/**
 * Removes the expired records from segments, and returns their number. Each segment has a transaction of its own. If one
 * fails, the others are still dealt with before its error is thrown.
 */
export async function removeExpiredSegments(db: Database, storage: SegmentStorage, turn: Turn): Promise<number> {
  const expired = await db.query<[string, string]>("write", {
    text: `SELECT segments.id, bucket_id FROM segments JOIN buckets ON buckets.id = bucket_id
           WHERE least(latest, earliest + ${REWRITE_DELAY_MICROS}) < ${CUTOFF_SQL} ORDER BY latest`,
  });
  const errors: unknown[] = [];
  let removed = 0;
  for (const [id, bucketId] of expired) {
    if (turn.signal?.aborted) return removed;
    try {
      removed += await db.transaction("write", (tx) => expireSegment(storage, turn, tx, id, Number(bucketId)));
    } catch (error) {
      errors.push(error);
    }
  }
  if (removed > 0) await vacuum(db, "SKIP_LOCKED", "segment_chunks", turn.signal);
  if (errors.length > 0) throw errors[0];
  return removed;
}

async function expireSegment(
  storage: SegmentStorage,
  turn: Turn,
  tx: pg.ClientBase,
  id: string,
  bucketId: number,
): Promise<number> {
  // The row lock keeps anyone from extending the retention while this step deletes by the old value. If someone else is
  // changing the bucket's segments, the segment is left to the next run.
  const [bucket] = await runStatement(tx, {
    text: `SELECT ${CUTOFF_SQL}, pg_try_advisory_xact_lock(${SEGMENT_LOCK}, id) FROM buckets WHERE id = $1 FOR SHARE`,
    values: [bucketId],
  });
  if (bucket?.[1] !== "t") return 0;
  const cutoff = Number(bucket[0]);
  const [dropped] = await runStatement(tx, {
    text: "DELETE FROM segments WHERE id = $1 AND latest < $2 RETURNING record_count",
    values: [id, cutoff],
  });
  if (dropped) return Number(dropped[0]);
  if ((await tx.query("SELECT FROM segments WHERE id = $1", [id])).rowCount === 0) return 0;
  const [segment] = await storage.catalog.describe((statement) => runStatement(tx, statement), [id]);
  return segment ? deleteFromSegment(storage, turn, tx, segment, { sql: `"timestamp" < ${cutoff}` }) : 0;
}
