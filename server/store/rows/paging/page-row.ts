/** The format of the rows that every page statement returns. */
import type { Micros } from "../../../core/time.js";
import type { Position } from "../../../query/page.js";
import { POSTGRES_EPOCH } from "../../postgres/time.js";
import { readableJsonSql } from "../../sql/oversized.js";

/**
 * `position` is the timestamp (8 bytes) and the stored id (16 bytes) in hexadecimal. That is the cheapest form for
 * PostgreSQL to write and for Pail to parse. The plans add the column of `newerThanSegmentsSql`.
 */
export type PageRow = [position: string, bucketId: string, fields: string, ...newerThanSegments: (string | null)[]];

export function pageRow({ timestamp, id }: Position, bucketId: number, fields: string): PageRow {
  const time = BigInt.asUintN(64, BigInt(timestamp - POSTGRES_EPOCH));
  return [time.toString(16).padStart(16, "0") + id, String(bucketId), fields];
}

/**
 * Returns a column that shows whether a row is newer than every sealed record of the buckets. With it, the newest page
 * needs no second statement to learn that segments have nothing to add. It is empty or NULL, so it has no size.
 */
export function newerThanSegmentsSql(bucketIds: readonly number[]): string {
  const latest = `SELECT max((SELECT max(latest) FROM segments WHERE bucket_id = bucket.id))
    FROM unnest('{${bucketIds.join(",")}}'::integer[]) AS bucket (id)`;
  const latestTime = `SELECT coalesce(timestamptz 'epoch' + ((${latest}) || ' microseconds')::interval, '-infinity')`;
  return `CASE WHEN "timestamp" > (${latestTime}) THEN '' END`;
}

export function isNewerThanSegments([, , , mark]: PageRow): boolean {
  return mark === "";
}

/**
 * The bucket id of the end marker, a row that sorts after all records and shows that none was left unread. No real
 * bucket has this id.
 */
export const END_MARKER_BUCKET_ID = 0;

export function isEndMarker([, bucketId]: PageRow): boolean {
  return bucketId === String(END_MARKER_BUCKET_ID);
}

/**
 * Returns the SELECT list for a PageRow. `fields` is the expression for the visible fields. Only those are measured, so
 * that a placeholder cannot reveal the size of a hidden field.
 */
export function pageColumns(fields: string, maxRecordBytes: number): string {
  // OFFSET 0 makes PostgreSQL compute the expression once, instead of once for each test of its size.
  const readable =
    fields === "fields"
      ? readableJsonSql("fields", maxRecordBytes)
      : `(SELECT ${readableJsonSql("visible", maxRecordBytes)} FROM (SELECT ${fields} AS visible OFFSET 0) AS computed)`;
  return `encode(timestamptz_send("timestamp") || uuid_send(id), 'hex'), bucket_id, ${readable}`;
}

export function rowTimestamp([position]: PageRow): Micros {
  // `| 0` makes the upper half signed, because a time before the year 2000 is negative.
  const high = Number.parseInt(position.slice(0, 8), 16) | 0;
  return high * 2 ** 32 + Number.parseInt(position.slice(8, 16), 16) + POSTGRES_EPOCH;
}

export function rowStoredId([position]: PageRow): string {
  return position.slice(16);
}

export function rowPosition(row: PageRow): Position {
  return { timestamp: rowTimestamp(row), id: rowStoredId(row) };
}
