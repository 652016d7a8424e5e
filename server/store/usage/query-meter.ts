/**
 * Estimates the bytes that queries scan. A read counts the stored bytes of its buckets in the time range that it covered.
 * For a count or a summary that is its whole range, and for a page it is the part up to the page's last record.
 *
 * The estimate includes the records that the reader cannot see, so it must not be shown to them. A read only notes its
 * range in memory. The bytes are worked out and saved in the background.
 */
import { setImmediate } from "node:timers/promises";
import { DAY_MICROS, type Micros } from "../../core/time.js";
import type { PageRequest, Position } from "../../query/page.js";
import type { Selection } from "../../query/selection.js";
import type { Database } from "../postgres/database.js";
import { type BucketBytes, hourOf, queryUsageStatement } from "./entries.js";
import { bytesBetween, measureSpans, type StoredSpan } from "./stored-bytes.js";

export type ScannedRange = Pick<Selection, "scope" | "from" | "to">;

/** `next` is the page's last record, if another page may follow. */
export function rangeOfPage(
  { scope, from, to }: Selection,
  { order, after }: Pick<PageRequest, "order" | "after">,
  next: Position | undefined,
): ScannedRange {
  const [oldest, newest] = order === "OLDEST_FIRST" ? [after, next] : [next, after];
  // A cursor comes from the caller, and may lie outside the selection.
  return {
    scope,
    from: Math.max(from ?? -Infinity, oldest?.timestamp ?? -Infinity),
    to: Math.min(to ?? Infinity, newest?.timestamp ?? Infinity),
  };
}

/** An estimate for one query may rest on measurements of this age. */
const MAX_MEASUREMENT_AGE_MILLISECONDS = 60_000;
const BUCKET_READS_BEFORE_YIELDING = 10_000;

export class QueryMeter {
  readonly #db: Database;
  readonly #unsaved: ScannedRange[] = [];
  readonly #measurements = new Map<number, { spans: StoredSpan[]; time: number }>();

  constructor(db: Database) {
    this.#db = db;
  }

  add(range: ScannedRange): void {
    this.#unsaved.push(range);
  }

  async estimate(ranges: readonly ScannedRange[]): Promise<number> {
    const entries = await this.#entriesOf(ranges, MAX_MEASUREMENT_AGE_MILLISECONDS);
    return entries.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  /** Saves the usage of the reads so far. If that fails, they are kept for the next call. */
  async save(): Promise<void> {
    const ranges = this.#unsaved.splice(0);
    try {
      const entries = await this.#entriesOf(ranges, 0);
      if (entries.length > 0) await this.#db.query("write", queryUsageStatement(entries));
    } catch (error) {
      for (const range of ranges) this.#unsaved.push(range);
      throw error;
    }
    for (const [id, { time }] of this.#measurements)
      if (performance.now() - time > MAX_MEASUREMENT_AGE_MILLISECONDS) this.#measurements.delete(id);
  }

  async #entriesOf(ranges: readonly ScannedRange[], maxAge: number): Promise<(BucketBytes & { hour: number })[]> {
    // Most ranges share their list of buckets with others.
    const bucketLists = new Set(ranges.map(({ scope }) => scope.buckets));
    const ids = new Set([...bucketLists].flatMap((buckets) => buckets.map(({ bucket }) => bucket.id)));
    const time = performance.now();
    const outdated = [...ids].filter((id) => time - (this.#measurements.get(id)?.time ?? -Infinity) >= maxAge);
    if (outdated.length > 0)
      for (const [id, spans] of await measureSpans(this.#db, outdated)) this.#measurements.set(id, { spans, time });

    const entries = new Map<string, BucketBytes & { hour: number }>();
    let bucketReads = 0;
    for (const { scope, from = -Infinity, to } of ranges) {
      const hour = hourOf(scope.now);
      for (const { bucket, days } of scope.buckets) {
        const key = `${hour} ${bucket.id}`;
        const entry = entries.get(key) ?? { hour, bucket: bucket.name, table: scope.table, bytes: 0 };
        const earliestVisible: Micros = scope.now * 1000 - days * DAY_MICROS;
        entry.bytes += bytesBetween(
          this.#measurements.get(bucket.id)?.spans ?? [],
          Math.max(from, earliestVisible),
          to,
        );
        entries.set(key, entry);
        if (++bucketReads % BUCKET_READS_BEFORE_YIELDING === 0) await setImmediate();
      }
    }
    return [...entries.values()]
      .map((entry) => ({ ...entry, bytes: Math.round(entry.bytes) }))
      .filter(({ bytes }) => bytes > 0);
  }
}
