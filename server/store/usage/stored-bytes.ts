/** Measures how much space a bucket's records take on disk, and estimates the part that lies in a time range. */
import type { Micros } from "../../core/time.js";
import { isDistributed } from "../postgres/citus/consistency.js";
import type { Database } from "../postgres/database.js";
import { microsSql } from "../postgres/time.js";
import { partitionName } from "../rows/partitions.js";

/** The rows of a bucket, or its segments of one day. The bytes are taken to be spread evenly over the time range. */
export interface StoredSpan {
  from: Micros;
  to: Micros;
  bytes: number;
}

/** Planning a statement takes longer with each bucket that it names. */
const BUCKETS_PER_STATEMENT = 50;

/** A bucket without records has no spans, although its empty indexes take some space. */
export async function measureSpans(db: Database, bucketIds: readonly number[]): Promise<Map<number, StoredSpan[]>> {
  const spans = new Map(bucketIds.map((id) => [id, [] as StoredSpan[]]));
  const size =
    (await db.hasCitus()) && (await isDistributed(db)) ? "citus_total_relation_size" : "pg_total_relation_size";
  for (let start = 0; start < bucketIds.length; start += BUCKETS_PER_STATEMENT) {
    const ids = bucketIds.slice(start, start + BUCKETS_PER_STATEMENT);
    const rangeSql = (id: number): string =>
      `SELECT ${id}, ${microsSql('min("timestamp")')}, ${microsSql('max("timestamp")')} FROM records WHERE bucket_id = ${id}`;
    const ranges = await db.query("page", { text: ids.map(rangeSql).join(" UNION ALL ") });
    const withRows = ranges.filter(([, earliest]) => earliest !== null);
    const sizes = await db.query("page", {
      text: `SELECT ${size}(to_regclass(name)) FROM unnest($1::text[]) WITH ORDINALITY AS partition (name, position) ORDER BY position`,
      values: [withRows.map(([id]) => partitionName(Number(id)))],
    });
    const sealed = await db.query("page", {
      text: `SELECT bucket_id, min(earliest), max(latest), sum(byte_size) FROM segments
             WHERE bucket_id = ANY ($1::integer[]) GROUP BY bucket_id, latest / 86400000000`,
      values: [ids],
    });
    for (const [id, earliest, latest, bytes] of [
      ...withRows.map((range, index) => [...range, sizes[index]?.[0]]),
      ...sealed,
    ])
      spans.get(Number(id))?.push({ from: Number(earliest), to: Number(latest) + 1, bytes: Number(bytes) });
  }
  return spans;
}

export function bytesBetween(spans: readonly StoredSpan[], from = -Infinity, to = Infinity): number {
  let bytes = 0;
  for (const span of spans)
    bytes += (span.bytes * Math.max(0, Math.min(to, span.to) - Math.max(from, span.from))) / (span.to - span.from);
  return bytes;
}
