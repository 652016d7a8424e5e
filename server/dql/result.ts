/** A query's result, and its form in Grail's API. There, longs and durations are strings, and `types` tells them apart. */
import { type Notification, syntaxPosition } from "./errors.js";
import { base64Of } from "./values/binary-text.js";
import { formatIp } from "./values/ip-text.js";
import type { TimeZone } from "./values/time.js";
import {
  Duration,
  IpAddress,
  isArray,
  isRecord,
  type RecordValue,
  type Row,
  Timeframe,
  Timestamp,
  typeOf,
  Uid,
  type Value,
} from "./values/value.js";

export interface QueryResult {
  rows: Row[];
  /** The names of the rows' fields, in order. A row may lack some. */
  columns: string[];
  notifications: Notification[];
  query: string;
  canonicalQuery: string;
  timeZone: TimeZone;
  timeframe: Timeframe;
  /** The number of records that the source handed over or counted. */
  scannedRecords: number;
  executionMilliseconds: number;
}

export interface GrailType {
  type: string;
  types?: GrailTypeRange[];
}

/** The types of the fields of some consecutive records or elements. `indexRange` includes both its ends. */
export interface GrailTypeRange {
  indexRange?: [number, number];
  mappings: Record<string, GrailType>;
}

export interface GrailNotification {
  severity: Notification["severity"];
  notificationType: string;
  message: string;
  messageFormat: string;
  messageFormatSpecifierTypes: string[];
  arguments: string[];
  syntaxPosition?: ReturnType<typeof syntaxPosition>;
}

export interface GrailResult {
  records: Record<string, unknown>[];
  types: GrailTypeRange[];
  metadata: {
    grail: {
      query: string;
      canonicalQuery: string;
      queryId?: string;
      dqlVersion: "V1_0";
      timezone: string;
      locale: string;
      analysisTimeframe: { start: string; end: string };
      executionTimeMilliseconds: number;
      scannedRecords: number;
      sampled: false;
      notifications: GrailNotification[];
    };
  };
}

export function toGrailResult(
  result: QueryResult,
  {
    queryId,
    locale = "en-US",
    includeTypes = true,
  }: { queryId?: string; locale?: string; includeTypes?: boolean } = {},
): GrailResult {
  const { rows, query, timeZone, timeframe } = result;
  return {
    records: rows.map((row) => mapMembers(row, (value) => toGrailValue(value, timeZone))),
    types: includeTypes ? grailTypes(rows) : [],
    metadata: {
      grail: {
        query,
        canonicalQuery: result.canonicalQuery,
        queryId,
        dqlVersion: "V1_0",
        timezone: timeZone.name,
        locale,
        analysisTimeframe: { start: timeZone.format(timeframe.start), end: timeZone.format(timeframe.end) },
        executionTimeMilliseconds: result.executionMilliseconds,
        scannedRecords: result.scannedRecords,
        sampled: false,
        notifications: result.notifications.map((notification) => toGrailNotification(query, notification)),
      },
    },
  };
}

export function grailTypes(rows: readonly Row[]): GrailTypeRange[] {
  return typeRanges(rows, (row) => mapMembers(row, grailTypeOf));
}

export function toGrailNotification(query: string, { severity, type, message, span }: Notification): GrailNotification {
  return {
    severity,
    notificationType: type,
    message,
    messageFormat: message.replaceAll("%", "%%"),
    messageFormatSpecifierTypes: [],
    arguments: [],
    syntaxPosition: span && syntaxPosition(query, span),
  };
}

/** Converts a value to JSON. A double that JSON cannot hold becomes `"NaN"`, `"Infinity"` or `"-Infinity"`. */
export function toGrailValue(value: Value, timeZone: TimeZone): unknown {
  if (typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value))) return String(value);
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof Timestamp) return timeZone.format(value.nanos);
  if (value instanceof Duration) return String(value.nanos);
  if (value instanceof Timeframe) return { start: timeZone.format(value.start), end: timeZone.format(value.end) };
  if (value instanceof IpAddress) return formatIp(value);
  if (value instanceof Uid) return value.text;
  if (isArray(value)) return value.map((element) => toGrailValue(element, timeZone));
  if (isRecord(value)) return mapMembers(value, (member) => toGrailValue(member, timeZone));
  return base64Of(value);
}

function mapMembers<T>(record: RecordValue, convert: (value: Value) => T): Record<string, T> {
  // Assigning to this name would set the object's prototype.
  if (record.has("__proto__")) return Object.fromEntries(Array.from(record, ([name, value]) => [name, convert(value)]));
  const members: Record<string, T> = {};
  for (const [name, value] of record) members[name] = convert(value);
  return members;
}

function grailTypeOf(value: Value): GrailType {
  if (isArray(value))
    return { type: "array", types: typeRanges(value, (element) => ({ element: grailTypeOf(element) })) };
  if (isRecord(value)) return { type: "record", types: [{ mappings: mapMembers(value, grailTypeOf) }] };
  const type = typeOf(value);
  return { type: type === "null" ? "undefined" : type === "ip" ? "ip_address" : type };
}

/** A new range starts wherever the fields or their types change. */
function typeRanges<T>(items: readonly T[], mappingsOf: (item: T) => Record<string, GrailType>): GrailTypeRange[] {
  const ranges: Required<GrailTypeRange>[] = [];
  let previousText = "";
  for (const [index, item] of items.entries()) {
    const mappings = mappingsOf(item);
    const text = JSON.stringify(mappings);
    const last = ranges.at(-1);
    if (last && text === previousText) last.indexRange[1] = index;
    else ranges.push({ indexRange: [index, index], mappings });
    previousText = text;
  }
  return ranges;
}
