/** Maps OTLP log records to records of the logs table. */

import type { Limits } from "../../core/limits.js";
import { type AnyValue, type Field, flattenAttributes } from "./attributes.js";
import { messageType } from "./schema.js";
import type { InstrumentationScope, ItemGroup, Resource, Signal, SignalItem } from "./signal.js";
import { type Bytes, formatUnixNanos, hexId, type Int64, SPAN_ID_BYTES, TRACE_ID_BYTES } from "./values.js";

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

export const LOGS: Signal<LogsRequest> = {
  table: "logs",
  request: messageType("LogsRequest"),
  rejectedName: "rejectedLogRecords",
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
    ["timestamp", formatUnixNanos(log.timeUnixNano) ?? observed],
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

/** The severity number decides the level. If it is absent or out of range, the severity text does. */
function logLevel({ severityNumber, severityText }: LogRecord): string | undefined {
  const text = severityText.trim().toUpperCase();
  return LEVELS[Math.floor((severityNumber - 1) / 4)] ?? LEVEL_ALIASES.get(text) ?? (text || undefined);
}
