/** A source for records that are already in memory. */
import { matchesTest } from "../policy/access/match.js";
import type { DataSource, ScanRequest, SourceRecord } from "./source.js";

/** Whether a record is in the request's time range and buckets. */
export function inScanRange(
  { from = -Infinity, to = Infinity, buckets }: ScanRequest,
  { timestamp, bucket }: SourceRecord,
): boolean {
  if (timestamp !== undefined && (timestamp < from || timestamp >= to)) return false;
  return !buckets || matchesTest({ kind: "match", patterns: buckets.map((pattern) => pattern.split(/\*+/)) }, bucket);
}

/** `objects` holds the records of each table and view by its name. */
export function memorySource(objects: Readonly<Record<string, readonly SourceRecord[]>>): DataSource {
  const records = new Map(Object.entries(objects));
  return {
    async kindOf(object) {
      if (!records.has(object)) return undefined;
      return /^dt\.(entity(\.|$)|system\.(buckets|data_objects)$)/.test(object) ? "list" : "table";
    },
    async *scan(request) {
      yield (records.get(request.object) ?? []).filter((record) => inScanRange(request, record));
    },
    async entities(view, ids) {
      const wanted = new Set<unknown>(ids);
      return new Map(
        (records.get(view) ?? [])
          .filter(({ fields }) => wanted.has(fields.id))
          .map((record) => [String(record.fields.id), record]),
      );
    },
  };
}
