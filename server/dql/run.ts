/** Runs a query against a source. */
import { CompiledQuery } from "./check/query.js";
import { Execution, type RunOptions } from "./execution.js";
import type { QueryResult } from "./result.js";
import type { DataSource } from "./source.js";
import { type Row, sizeOf } from "./values/value.js";

export type { RunOptions };

const DEFAULT_RESULT_RECORDS = 1000;

/** Throws the query's first DqlError, or whatever the source throws. */
export async function runQuery(query: string, source: DataSource, options: RunOptions = {}): Promise<QueryResult> {
  const execution = new Execution(source, options);
  const compiled = new CompiledQuery(query, execution);
  if (compiled.errors[0]) throw compiled.errors[0];
  const { pipeline } = compiled;
  const { dqlResultRecords, dqlResultBytes } = execution.limits;
  const maxRecords = Math.min(
    options.maxResultRecords ?? pipeline.finalLimit ?? DEFAULT_RESULT_RECORDS,
    dqlResultRecords,
  );
  const maxBytes = Math.min(options.maxResultBytes ?? Infinity, dqlResultBytes);

  const rows: Row[] = [];
  const columns = new Set(pipeline.fields.isOpen ? [] : pipeline.fields.types.keys());
  let bytes = 0;
  /** Returns false, and says so in a notification, if the result has no room for the row. */
  const add = (row: Row): boolean => {
    if (rows.length >= maxRecords) {
      const remedy =
        maxRecords === dqlResultRecords
          ? "That is the limit dqlResultRecords."
          : options.maxResultRecords === undefined
            ? "End the query with a higher `limit` to get more."
            : "Ask for more records to get the rest.";
      execution.notify({
        severity: "WARNING",
        type: "API_RECORDS_LIMIT_ADDED",
        message: `The result was cut at ${maxRecords} records. ${remedy}`,
      });
      return false;
    }
    bytes += sizeOf(row);
    if (bytes > maxBytes) {
      const message = `The result was cut at ${rows.length} records, because it would exceed ${maxBytes} bytes.`;
      execution.notify({ severity: "WARNING", type: "BYTE_LIMIT_ADDED", message });
      return false;
    }
    for (const name of row.keys()) columns.add(name);
    rows.push(row);
    return true;
  };
  // One more row than fits shows whether the result is cut.
  for await (const batch of pipeline.run(maxRecords + 1)) {
    if (!batch.every(add)) break;
    await execution.pause();
  }
  return {
    rows,
    columns: [...columns],
    notifications: execution.notifications,
    query,
    canonicalQuery: compiled.canonicalText,
    timeZone: execution.timeZone,
    timeframe: pipeline.timeframe ?? execution.defaultTimeframe,
    scannedRecords: execution.scannedRecords,
    executionMilliseconds: Math.round(performance.now() - execution.startedAt),
  };
}
