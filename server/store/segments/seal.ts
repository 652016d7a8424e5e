/** Seals rows into segments. One transaction adds a segment and deletes its rows, so a snapshot sees each record once. */
import type pg from "pg";
import { isDistributed } from "../postgres/citus/consistency.js";
import { hasSqlState } from "../postgres/failures.js";
import { partitionName } from "../rows/partitions.js";
import { andSql } from "../sql/statement.js";
import { withColumnLimit } from "./choose-columns.js";
import { insertSegment } from "./chunks.js";
import { lockSegments, runJobStep, type SegmentJob, withOwnTransaction } from "./locks.js";
import { ROW_KEY_COLUMNS, type RowKey, RowReader, rowKeySql } from "./read-rows.js";
import { writeSegmentFile } from "./write-file.js";

export interface SealRange {
  /** Leaves out the rows up to this key, which earlier steps have dealt with. */
  after?: RowKey;
  /** Leaves out the rows after this key. */
  through?: RowKey;
  /** Leaves out the rows with this id or a greater one, which arrived later. */
  beforeId?: string;
  /** Leaves out the rows with this id or a lesser one. */
  afterId?: string;
}

export interface SealStep {
  /** The number of records that were sealed. */
  sealed: number;
  /** Their size, as PostgreSQL prints them. */
  sealedBytes?: number;
  /** The range that remains to be sealed, if any. */
  remaining?: SealRange;
  /** The greatest id of a row that was too large to seal. */
  lastOversizedId?: string;
}

const UNDEFINED_TABLE = "42P01";

/** Seals all the rows that the bucket holds now. */
export async function sealPresentRows(job: SegmentJob): Promise<void> {
  const text = `SELECT ${ROW_KEY_COLUMNS} FROM ${partitionName(job.bucketId)} ORDER BY "timestamp" DESC, id DESC LIMIT 1`;
  const [last] = (await unlessDropped(job.db.query<[string, string]>("scan", { text }, job.signal))) ?? [];
  let range: SealRange | undefined = last && { through: { timestamp: last[0], id: last[1] } };
  while (range) range = (await sealOneSegment(job, range)).remaining;
}

/** Seals the oldest rows of the range into one segment. */
export async function sealOneSegment(job: SegmentJob, range: SealRange): Promise<SealStep> {
  const step = (tx: pg.Client): Promise<SealStep> =>
    job.storage.folder.withTemporaryFile("parquet", (path) => buildAndCommit(job, range, tx, path));
  return (await unlessDropped(runJobStep(job, step))) ?? { sealed: 0 };
}

/** Returns undefined if the work failed because the bucket has been deleted. */
export async function unlessDropped<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (hasSqlState(error, UNDEFINED_TABLE)) return undefined;
    throw error;
  }
}

async function buildAndCommit(job: SegmentJob, range: SealRange, tx: pg.Client, path: string): Promise<SealStep> {
  const { db, storage, bucketId } = job;
  const partition = partitionName(bucketId);
  const { rows, file } = await withColumnLimit(storage, (maxFields) =>
    withOwnTransaction(job, async (client) => {
      const rows = new RowReader(client, storage, partition, rangeSql(range));
      return { rows, file: await writeSegmentFile(storage, job, await rows.open(maxFields), path) };
    }),
  );
  if (!rows.range) return { sealed: 0 };
  const { first, last } = rows.range;
  const outcome = {
    remaining: rows.isFull ? { ...range, after: last } : undefined,
    lastOversizedId: rows.lastOversizedId,
  };
  if (!file) return { sealed: 0, ...outcome };

  await lockSegments(tx, [bucketId]);
  // A late record may have arrived within the range of keys, so the rows are named by their ids. IS TRUE makes
  // PostgreSQL look each row up in a hash of the ids, instead of searching the index once for each id.
  const { rowCount } = await tx.query(
    `DELETE FROM ${partition} WHERE ("timestamp", id) >= ${rowKeySql(first)} AND ("timestamp", id) <= ${rowKeySql(last)}
     AND (id = ANY ($1::uuid[])) IS TRUE`,
    [rows.idArray],
  );
  if (rowCount !== rows.recordCount) return { sealed: 0, remaining: range };
  // The delete holds a lock that `pail distribute` needs, so this answer stays true until the commit.
  if (await isDistributed(db)) return { sealed: 0 };
  await insertSegment(tx, bucketId, file);
  await tx.query("COMMIT");
  return { sealed: rowCount, sealedBytes: rows.byteCount, ...outcome };
}

export function rangeSql({ after, through, beforeId, afterId }: SealRange): string {
  return andSql([
    ...(after ? [`("timestamp", id) > ${rowKeySql(after)}`] : []),
    ...(through ? [`("timestamp", id) <= ${rowKeySql(through)}`] : []),
    ...(afterId ? [`id > '${afterId}'`] : []),
    ...(beforeId ? [`id < '${beforeId}'`] : []),
  ]);
}
