/** Reads what the OpenTelemetry Collector's file exporter writes, with the code that serves the OTLP routes. */
import { badInput } from "../../../../core/errors.js";
import { DEFAULT_LIMITS } from "../../../../core/limits.js";
import { fromJson } from "../../../../ingest/otlp/from-json.js";
import { LOGS } from "../../../../ingest/otlp/logs.js";
import { METRICS } from "../../../../ingest/otlp/metrics.js";
import { createRecordBuilder } from "../../../../ingest/otlp/record.js";
import type { Signal } from "../../../../ingest/otlp/signal.js";
import { TRACES } from "../../../../ingest/otlp/traces.js";
import type { EntryFields } from "../entry.js";

const SIGNAL_BY_KEY = new Map<string, Signal>([
  ["resourceLogs", LOGS],
  ["resourceSpans", TRACES],
  ["resourceMetrics", METRICS],
]);

export function isOtlpRequest(object: EntryFields): boolean {
  const [key = "", otherKey] = Object.keys(object);
  return otherKey === undefined && SIGNAL_BY_KEY.has(key) && Array.isArray(object[key]);
}

export function readOtlpRequest(request: EntryFields, table: string | undefined): EntryFields[] {
  const signal = SIGNAL_BY_KEY.get(Object.keys(request)[0] ?? "") as Signal;
  if (table !== undefined && table !== signal.table)
    throw badInput(`This OTLP request holds ${signal.table}. Import it with --table ${signal.table}.`);
  const build = createRecordBuilder(DEFAULT_LIMITS, () => {});
  return [...signal.itemGroups(fromJson(signal.request, request))].flatMap((group) =>
    group.items.map((item) => {
      const { timestamp, ...fields } = build(group, item).fields;
      return timestamp === null ? fields : { timestamp, ...fields };
    }),
  );
}
