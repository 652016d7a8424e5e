/** Maps OTLP log records to records of the logs table. */

import type { Limits } from "../../core/limits.js";
import { MAX_TIMESTAMP } from "../../core/time.js";
import { type AnyValue, type Field, flattenAttributes } from "./attributes.js";
import { messageType } from "./schema.js";
import type { InstrumentationScope, ItemGroup, Resource, Signal, SignalItem } from "./signal.js";
import { type Bytes, formatUnixNanos, hexId, type Int64, SPAN_ID_BYTES, TRACE_ID_BYTES, toBigInt } from "./values.js";

interface LogRecord extends SignalItem {
  timeUnixNano: Int64;
  observedTimeUnixNano: Int64;
  severityNumber: number;
  severityText: string;
  body: AnyValue | null;
  droppedAttributesCount: number;
  traceId: Bytes;
  spanId: Bytes;
  eventName: string;
}

interface LogsRequest {
  resourceLogs: {
    resource: Resource | null;
    scopeLogs: { scope: InstrumentationScope | null; logRecords: LogRecord[] }[];
  }[];
}

/** Each level covers four severity numbers: TRACE is 1 to 4, DEBUG is 5 to 8, and so on. */
const LEVELS = ["TRACE", "DEBUG", "INFO", "WARN", "ERROR", "FATAL"];
const LEVEL_ALIASES = new Map([
  ["INFORMATION", "INFO"],
  ["WARNING", "WARN"],
  ["ERR", "ERROR"],
]);

/** A time in seconds, milliseconds or microseconds falls in January 1970 when it is read as nanoseconds. */
const MIN_POSSIBLE_NANOS = BigInt(Date.UTC(1971, 0)) * 1_000_000n;
const MAX_POSSIBLE_NANOS = BigInt(MAX_TIMESTAMP) * 1000n;

export const LOGS: Signal<LogsRequest> = {
  table: "logs",
  request: messageType("LogsRequest"),
  rejectedCountField: "rejectedLogRecords",
  *itemGroups({ resourceLogs }): Iterable<ItemGroup<LogRecord>> {
    for (const { resource, scopeLogs } of resourceLogs) {
      for (const { scope, logRecords } of scopeLogs)
        yield { resource, scope, defaults: [["loglevel", "NONE"]], items: logRecords, itemFields: logFields };
    }
  },
};

function logFields(log: LogRecord, limits: Limits): Field[] {
  const observed = formatUnixNanos(log.observedTimeUnixNano);
  // The Collector sends an empty value for a record without a body.
  const body = flattenAttributes([{ key: "content", value: log.body }], limits).filter(
    ([name, value]) => name !== "content" || value !== null,
  );
  return [
    ...timeFields(log, observed),
    ...body,
    ["loglevel", logLevel(log)],
    ["event.name", log.eventName || undefined],
    ["trace.id", hexId(log.traceId, TRACE_ID_BYTES)],
    ["span.id", hexId(log.spanId, SPAN_ID_BYTES)],
    ["observed_timestamp", observed],
    ["otel.severity_number", log.severityNumber || undefined],
    ["otel.severity_text", log.severityText || undefined],
    ["otel.dropped_attributes_count", log.droppedAttributesCount || undefined],
  ];
}

/** If the record's time is absent or impossible, the observed time takes its place. */
function timeFields({ timeUnixNano }: LogRecord, observed: string | undefined): Field[] {
  const nanos = toBigInt(timeUnixNano);
  const isPossible = nanos >= MIN_POSSIBLE_NANOS && nanos < MAX_POSSIBLE_NANOS;
  if (isPossible || observed === undefined) return [["timestamp", formatUnixNanos(nanos)]];
  return [
    ["timestamp", observed],
    ["unparsed_timestamp", nanos === 0n ? undefined : String(nanos)],
  ];
}

/** The severity number decides the level. If it is absent or out of range, the severity text does. */
function logLevel({ severityNumber, severityText }: LogRecord): string | undefined {
  const text = severityText.trim().toUpperCase();
  return LEVELS[Math.floor((severityNumber - 1) / 4)] ?? LEVEL_ALIASES.get(text) ?? (text || undefined);
}
