/** Reads a source's records as rows, and gives DQL's types to the fields that JSON cannot hold in them. */
import { clampInstant, type Micros } from "../../core/time.js";
import { BUCKET_FIELD } from "../../query/filter.js";
import { type Batches, type Execution, nanosOf } from "../execution.js";
import type { DataObjectKind, ScanRequest, SourceRecord } from "../source.js";
import { floorTo, NANOS_PER_UNIT, TimeZone } from "../values/time.js";
import {
  Duration,
  fromJson,
  type Row,
  sizeOf,
  type Timeframe,
  Timestamp,
  type TypeName,
  Uid,
  type Value,
} from "../values/value.js";

export interface FetchTarget {
  object: string;
  kind: DataObjectKind;
  timeframe: Timeframe;
  buckets?: readonly string[];
}

/** The fields that a table's records only have if the query names them. */
export const HIDDEN_SYSTEM_FIELDS: readonly string[] = [BUCKET_FIELD, "dt.system.table", "dt.system.sampling_ratio"];

type Conversion = (stored: Value) => Value;

const UTC = new TimeZone();
const toTimestamp: Conversion = (stored) => {
  const nanos = typeof stored === "string" ? UTC.parse(stored) : null;
  return nanos === null ? stored : new Timestamp(nanos);
};
const toDuration: Conversion = (stored) => (typeof stored === "bigint" ? new Duration(stored) : stored);
const toUid: Conversion = (stored) =>
  typeof stored === "string" && /^(?:[\da-f]{16}){1,2}$/.test(stored) ? new Uid(stored) : stored;

const TIMED = { start_time: toTimestamp, end_time: toTimestamp, duration: toDuration };
const SYSTEM_EVENT_TIMES = Object.fromEntries(
  ["usage.start", "usage.end", "analysis_timeframe.start", "analysis_timeframe.end", "query_start", "query_end"].map(
    (name) => [name, toTimestamp],
  ),
);
const CONVERSIONS = new Map(
  Object.entries({
    spans: { ...TIMED, "trace.id": toUid, "span.id": toUid, "span.parent_id": toUid },
    "user.events": { ...TIMED, "trace.id": toUid, "span.id": toUid },
    "user.sessions": TIMED,
    "dt.system.events": SYSTEM_EVENT_TIMES,
    "dt.system.query_executions": SYSTEM_EVENT_TIMES,
    metrics: { start_time: toTimestamp },
  }).map(([table, conversions]) => [table, new Map<string, Conversion>(Object.entries(conversions))]),
);

const JSON_TYPES: readonly TypeName[] = ["string", "long", "double", "boolean", "array", "record"];
const CONVERTED_TYPES = new Map<Conversion | undefined, readonly TypeName[]>([
  [toTimestamp, ["timestamp"]],
  [toDuration, ["duration"]],
  [toUid, ["uid"]],
]);

/** The types that a field of a table is read with. A malformed value keeps the type that it has in JSON. */
export function storedTypes(table: string, field: string): readonly TypeName[] {
  if (field === "timestamp") return ["timestamp"];
  return CONVERTED_TYPES.get(CONVERSIONS.get(table)?.get(field)) ?? JSON_TYPES;
}

/** Whether a field of a table has the same value in a row as in the store, so that the store can test it. */
export function isStoredAsIs(table: string, field: string): boolean {
  if (field === BUCKET_FIELD) return true;
  return (
    field !== "timestamp" &&
    !HIDDEN_SYSTEM_FIELDS.includes(field) &&
    !CONVERSIONS.get(table)?.has(field) &&
    isStorableText(field)
  );
}

export function hasConvertedFields(table: string): boolean {
  return CONVERSIONS.has(table);
}

export function isStorableText(text: string): boolean {
  return text.isWellFormed() && !text.includes("\0");
}

export function scanRequestOf({ object, kind, timeframe, buckets }: FetchTarget): ScanRequest {
  // Stored times are whole microseconds, so rounding both bounds up selects the same records.
  const microsOf = (nanos: bigint): Micros =>
    clampInstant(Number(-floorTo(-nanos, NANOS_PER_UNIT.us) / NANOS_PER_UNIT.us));
  return kind === "list"
    ? { object }
    : { object, from: microsOf(timeframe.start), to: microsOf(timeframe.end), buckets };
}

const BATCH_ROWS = 1000;
const BATCH_BYTES = 4 * 1024 * 1024;

/** `named` are the fields that the query names. They decide which of the hidden system fields a row gets. */
export async function* scanRows(request: ScanRequest, named: ReadonlySet<string>, execution: Execution): Batches {
  const { object, fields: needed } = request;
  const conversions = [...(CONVERSIONS.get(object) ?? [])];
  const systemFields = request.from === undefined ? [] : HIDDEN_SYSTEM_FIELDS.filter((name) => named.has(name));
  const needsTime = needed?.includes("timestamp") ?? true;
  const rowOf = ({ timestamp, bucket, fields }: SourceRecord): Row => {
    const row: Row = new Map();
    if (needsTime && timestamp !== undefined) row.set("timestamp", new Timestamp(nanosOf(timestamp)));
    for (const name of needed ?? Object.keys(fields)) {
      if (Object.hasOwn(fields, name) && (name !== "timestamp" || timestamp === undefined))
        row.set(name, fromJson(fields[name]));
    }
    for (const [name, convert] of conversions) if (row.has(name)) row.set(name, convert(row.get(name) ?? null));
    for (const name of systemFields)
      row.set(name, name === BUCKET_FIELD ? (bucket ?? null) : name === "dt.system.table" ? object : 1n);
    return row;
  };
  // A query that stops early has counted whole batches. Their ends depend only on the rows, and not on how the source
  // divides its records, so that `scannedRecords` reveals nothing about how they are stored.
  let batch: Row[] = [];
  let bytes = 0;
  const takeBatch = (): Row[] => {
    const rows = batch;
    [batch, bytes] = [[], 0];
    execution.scannedRecords += rows.length;
    return rows;
  };
  for await (const records of execution.source.scan(request, execution)) {
    for (const record of records) {
      const row = rowOf(record);
      bytes += sizeOf(row);
      if (batch.push(row) < BATCH_ROWS && bytes < BATCH_BYTES) continue;
      await execution.pause();
      yield takeBatch();
    }
    await execution.pause();
  }
  if (batch.length > 0) yield takeBatch();
}
