/** Decides which fields of a record get a column, and what the last, wide column shows. */

import type { LogRecord } from "../generated/operations.js";
import { cellText } from "../ui/format.js";
import { BUCKET_FIELD, type FieldFilter } from "./field-filters.js";
import { fieldsOf } from "./use-records.js";

/** What the user can do in the list of fields and in an expanded record. */
export interface FieldActions {
  columns: readonly string[];
  addFilters(filters: FieldFilter[]): void;
  toggleColumn(field: string): void;
  /** Drops the search and the filters, and shows the moments before and after a time. */
  showAround(timestamp: string): void;
}

/** For each column that a table should have, the fields that can fill it, the best first. */
const SOURCE_FIELDS = ["service.name", "k8s.namespace.name", "host.name", "log.source", "dt.security_context"];
const CANDIDATES: ReadonlyMap<string, readonly (readonly string[])[]> = new Map([
  ["logs", [["loglevel"], SOURCE_FIELDS]],
  ["spans", [SOURCE_FIELDS, ["span.name"], ["duration", "duration_ms"]]],
  ["metrics", [SOURCE_FIELDS, ["metric.key"], ["value"]]],
]);
const EVENT_CANDIDATES = [
  ["event.type", "event.kind"],
  ["event.name", "user.name", "user.id"],
];

export function defaultColumns(table: string, records: readonly LogRecord[]): string[] {
  const present = new Set(records.slice(0, 100).flatMap((record) => [...fieldsOf(record).keys()]));
  return (CANDIDATES.get(table) ?? EVENT_CANDIDATES).flatMap((names) => names.find((name) => present.has(name)) ?? []);
}

export function columnValue(record: LogRecord, fields: ReadonlyMap<string, unknown>, column: string): unknown {
  return column === BUCKET_FIELD ? record.bucket : fields.get(column);
}

/** Returns a width in characters that fits the column's name and most of its values. */
export function columnWidth(column: string, records: readonly LogRecord[]): number {
  const lengths = records.map((record) => cellText(columnValue(record, fieldsOf(record), column)).length);
  return Math.min(Math.max(column.length, ...lengths), 36);
}

/** Returns the record's `content`, or else its other fields as `name=value` pairs. */
export function summaryText(fields: ReadonlyMap<string, unknown>, columns: readonly string[]): string {
  if (fields.has("content") && !columns.includes("content")) return cellText(fields.get("content"));
  return [...fields]
    .filter(([name]) => !columns.includes(name))
    .map(([name, value]) => `${name}=${cellText(value)}`)
    .join("  ");
}
