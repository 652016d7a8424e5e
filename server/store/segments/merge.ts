/**
 * Merges a bucket's small segments, because a query pays for each file that it opens, and small files compress badly.
 *
 * Only neighbours in time are merged, so that the result covers a short time range. The background job also waits until
 * the others together are as large as the largest. A record's segment then at least doubles with each merge, so the
 * record is rewritten only a few times.
 */
import type pg from "pg";
import { runStatement } from "../sql/statement.js";
import type { SegmentAccess } from "./cache.js";
import { type Segment, SegmentRemovedError } from "./catalog.js";
import { chooseColumns, type FrequentField, RECORDS_PER_FREQUENT_FIELD, withColumnLimit } from "./choose-columns.js";
import { deleteSegments, insertSegment, type SegmentFile } from "./chunks.js";
import type { SealedRecord } from "./encode-lines.js";
import { readParquetSql } from "./engine.js";
import { MAX_SEGMENT_WEIGHT, STORED_ID_SQL, VALUE_KINDS, type ValueKind } from "./layout.js";
import { lockSegments, runJobStep, type SegmentJob } from "./locks.js";
import { joinEntries, packedRecordSql, recordEntries } from "./record-text.js";
import type { SegmentStorage } from "./storage.js";
import { writeSegmentFile } from "./write-file.js";

const MAX_SEGMENTS_PER_MERGE = 32;
const MIN_SEGMENTS_PER_BACKGROUND_MERGE = 4;
/** A merge of fewer records than this is so cheap that the sizes need not be balanced. */
const CHEAP_MERGE_RECORDS = 5000;

export type MergeCandidate = Pick<Segment, "id" | "recordCount" | "weight">;

/** `eager` merges any neighbours that fit in one segment, and `balanced` follows the rule of the background job. */
export type MergePolicy = "eager" | "balanced";

/** Returns the longest run of segments that is worth merging, or none. The segments must be in the order of time. */
export function chooseMerge<T extends MergeCandidate>(
  segments: readonly T[],
  maxRecords: number,
  policy: MergePolicy,
): T[] {
  let best: T[] = [];
  for (let start = 0; start < segments.length; start++) {
    const run: T[] = [];
    let records = 0;
    let weight = 0;
    let largest = 0;
    for (const segment of segments.slice(start, start + MAX_SEGMENTS_PER_MERGE)) {
      records += segment.recordCount;
      weight += segment.weight;
      largest = Math.max(largest, segment.recordCount);
      if (records > maxRecords || weight > MAX_SEGMENT_WEIGHT) break;
      run.push(segment);
      const isBalanced =
        run.length >= MIN_SEGMENTS_PER_BACKGROUND_MERGE && (2 * largest <= records || records < CHEAP_MERGE_RECORDS);
      if (run.length > Math.max(best.length, 1) && (policy === "eager" || isBalanced)) best = [...run];
    }
  }
  return best;
}

/** Makes one merge, and returns false if there was nothing to do. The segments in `excludedIds` are left alone. */
export async function mergeOnce(
  job: SegmentJob,
  policy: MergePolicy,
  excludedIds: readonly string[] = [],
): Promise<boolean> {
  const { db, storage, bucketId, signal } = job;
  // Large segments are left out, so that the small ones of late records between them count as neighbours.
  const text = `SELECT id, record_count, weight FROM segments
    WHERE bucket_id = $1 AND record_count < $2 AND weight < $3 AND id <> ALL ($4::uuid[]) ORDER BY earliest, id`;
  const values = [bucketId, Math.ceil(storage.maxRecordsPerSegment / 2), MAX_SEGMENT_WEIGHT / 2, excludedIds];
  const rows = await db.query<[string, string, string]>("scan", { text, values }, signal);
  const candidates = rows.map(([id, count, weight]) => ({ id, recordCount: Number(count), weight: Number(weight) }));
  const ids = chooseMerge(candidates, storage.maxRecordsPerSegment, policy).map(({ id }) => id);
  if (ids.length === 0) return false;
  const step = async (tx: pg.Client): Promise<boolean> => {
    try {
      await storage.folder.withTemporaryFile("parquet", (path) => buildAndCommit(job, ids, tx, path));
    } catch (error) {
      // Someone else has changed the segments, so the next attempt chooses again.
      if (!(error instanceof SegmentRemovedError)) throw error;
    }
    return true;
  };
  return (await runJobStep(job, step)) ?? false;
}

async function buildAndCommit(job: SegmentJob, ids: readonly string[], tx: pg.Client, path: string): Promise<void> {
  const { storage, bucketId, user, signal } = job;
  const access: SegmentAccess = { user, signal, run: (statement) => runStatement(tx, statement) };
  const segments = await storage.catalog.describe(access.run, ids);
  const build = (maxFields: number): Promise<SegmentFile | undefined> =>
    storage.cache.withFiles(segments, access, (paths) => {
      const source = {
        columnFields: chooseColumns(frequentFields(segments), maxFields).columnFields,
        read: (add: (record: SealedRecord) => void) => readRecords(storage, access, segments, paths, add),
        weight: () => segments.reduce((sum, { weight }) => sum + weight, 0),
      };
      return writeSegmentFile(storage, access, source, path);
    });
  const file = await withColumnLimit(storage, build);
  if (file?.contents.recordCount !== totalRecords(segments)) throw new Error("A merged segment lacks some records.");
  await lockSegments(tx, [bucketId]);
  if (!(await deleteSegments(tx, segments))) throw new SegmentRemovedError();
  await insertSegment(tx, bucketId, file);
  await tx.query("COMMIT");
}

function totalRecords(segments: readonly Segment[]): number {
  return segments.reduce((sum, { recordCount }) => sum + recordCount, 0);
}

function frequentFields(segments: readonly Segment[]): FrequentField[] {
  const totals = new Map<string, { count: number; kinds: Set<ValueKind> }>();
  for (const field of segments.flatMap(({ fields }) => fields)) {
    const total = totals.get(field.name) ?? { count: 0, kinds: new Set() };
    totals.set(field.name, total);
    for (const kind of VALUE_KINDS.filter((each) => field[each])) {
      total.count += field[kind]?.count ?? 0;
      total.kinds.add(kind);
    }
  }
  const minCount = totalRecords(segments) / RECORDS_PER_FREQUENT_FIELD;
  return [...totals]
    .filter(([, { count }]) => count >= minCount)
    .sort(([, left], [, right]) => right.count - left.count)
    .map(([name, { kinds }]) => ({ name, kinds: kinds.size }));
}

/** DuckDB's unit of work is this many rows, so reading more at a time would only block the event loop for longer. */
const RECORDS_PER_READ = 2048;

async function readRecords(
  { engine }: SegmentStorage,
  access: SegmentAccess,
  segments: readonly Segment[],
  paths: readonly string[],
  add: (record: SealedRecord) => void,
): Promise<void> {
  for (const [index, segment] of segments.entries()) {
    for (let start = 0; start < segment.recordCount; start += RECORDS_PER_READ) {
      const sql = `SELECT "timestamp"::VARCHAR, ${STORED_ID_SQL}, ${packedRecordSql(segment)} FROM ${readParquetSql(String(paths[index]))}
        WHERE file_row_number >= ${start} AND file_row_number < ${start + RECORDS_PER_READ}`;
      const rows = await engine.runWriter(access, async (connection) =>
        (await connection.runAndReadAll(sql)).getRows(),
      );
      for (const [timestamp, id, packed] of rows) {
        const json = Buffer.from(joinEntries(recordEntries(segment, String(packed))));
        add({ timestamp: String(timestamp), id: String(id), json });
      }
    }
  }
}
