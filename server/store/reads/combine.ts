/**
 * Aggregates rows and segments together, in two steps. First PostgreSQL groups the rows, and DuckDB groups each batch of
 * segments, into partial results with the same columns. Then DuckDB combines those. For a count by level:
 *
 *   rows          segments        result
 *   INFO   3      INFO   900      INFO   903
 *   WARN   1      ERROR   40      ERROR   40
 *                                 WARN     1
 *
 * There can be as many partial groups as records. So they pass through temporary files and never through the heap, and
 * DuckDB spills to disk if they do not fit in its memory.
 */
import { closeSync, openSync, writeFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { limitExceeded } from "../../core/errors.js";
import type { SegmentScan } from "../duckdb-sql/selection.js";
import type { Snapshot } from "../postgres/snapshot.js";
import { sqlString } from "../segments/engine.js";
import type { SqlStatement } from "../sql/statement.js";
import { type FileScan, readFilesSql, type SegmentReader } from "./segment-reader.js";

export interface CombinedQuery {
  /** The name and the DuckDB type of each column of a partial result. */
  columns: readonly (readonly [name: string, type: string])[];
  /** Selects the partial result of the rows. */
  rowsStatement: SqlStatement;
  scans: readonly SegmentScan[];
  /** Selects the partial result of some files. */
  segmentsSql(files: FileScan[]): string;
  /** Selects the groups of the answer from the table `partials`. */
  combineSql: string;
  /** The expressions on a group that are returned, in a JSON array. */
  output: readonly string[];
  orderBy: readonly string[];
  limit: number;
  /** An expression for the least size of a group. At most two groups are returned beyond `maxBytes`. */
  sizeSql: string;
  maxBytes: number;
}

/** Returns the values of `query.output` for each group, in order. `query.scans` must not be empty. */
export async function combineRowsAndSegments<Group extends unknown[]>(
  snapshot: Snapshot,
  segments: SegmentReader,
  query: CombinedQuery,
): Promise<Group[]> {
  const temporaryPaths: string[] = [];
  function newPath(extension: string): string {
    const path = segments.storage.folder.newPath(extension);
    temporaryPaths.push(path);
    return path;
  }
  try {
    const partials = await writeRowPartials(snapshot, query, () => newPath("jsonl"));
    const batches = segments.batches(query.scans);
    for (const batch of batches.slice(0, -1)) {
      const path = newPath("parquet");
      const copySql = (files: FileScan[]): string =>
        `COPY (${segmentPartialsSql(query, files)}) TO ${sqlString(path)} (FORMAT parquet, ROW_GROUP_SIZE 16384)`;
      await segments.query(batch, copySql);
      partials.push(`SELECT * FROM ${readFilesSql([path])}`);
    }
    const groups = await segments.query(batches.at(-1) ?? [], (files) =>
      answerSql(query, [segmentPartialsSql(query, files), ...partials]),
    );
    // The driver would drop a byte order mark from the start of a plain string, so each group comes as JSON.
    return groups.map(([json]) => JSON.parse(String(json)));
  } finally {
    await Promise.all(temporaryPaths.map((path) => rm(path, { force: true })));
  }
}

function segmentPartialsSql({ columns, segmentsSql }: CombinedQuery, files: FileScan[]): string {
  const typedColumns = columns.map(([name, type]) => `${name}::${type} AS ${name}`);
  return `SELECT ${typedColumns.join(", ")} FROM (${segmentsSql(files)}) AS partial (${columns.map(([name]) => name).join(", ")})`;
}

function answerSql(
  { combineSql, output, orderBy, limit, sizeSql, maxBytes }: CombinedQuery,
  partials: string[],
): string {
  const order = orderBy.length > 0 ? `ORDER BY ${orderBy.join(", ")}` : "";
  // DuckDB streams a window that has no ORDER BY, so the groups keep their order without being sorted again.
  return `WITH partials AS (${partials.join(" UNION ALL ")})
    SELECT json_array(${output.join(", ")})::VARCHAR FROM (SELECT * FROM (${combineSql}) ${order} LIMIT ${Math.trunc(limit)})
    QUALIFY row_number() OVER () <= 2
      OR sum(${sizeSql}) OVER (ROWS UNBOUNDED PRECEDING) - (${sizeSql}) <= ${Math.trunc(maxBytes)}`;
}

const WRITE_BUFFER_LENGTH = 256 * 1024;
const MAX_ROW_PARTIALS_BYTES = 1024 ** 3;

/**
 * Writes the partial result of the rows to a file. Returns a query that reads it, or nothing if it is empty. The writes
 * are synchronous, so that PostgreSQL cannot send rows faster than they are written.
 */
async function writeRowPartials(
  snapshot: Snapshot,
  { columns, rowsStatement }: CombinedQuery,
  newPath: () => string,
): Promise<string[]> {
  let file: { path: string; descriptor: number } | undefined;
  let buffer = "";
  let totalBytes = 0;
  let longestLine = 0;
  function flush(): void {
    if (!file) {
      const path = newPath();
      file = { path, descriptor: openSync(path, "wx", 0o600) };
    }
    writeFileSync(file.descriptor, buffer);
    buffer = "";
  }
  try {
    await snapshot.forEachRow(rowsStatement, (row) => {
      const line = `{"cells":${JSON.stringify(row)}}\n`;
      const bytes = Buffer.byteLength(line);
      totalBytes += bytes;
      if (totalBytes > MAX_ROW_PARTIALS_BYTES)
        throw limitExceeded("groupBytes", MAX_ROW_PARTIALS_BYTES, "The query's groups are too large");
      longestLine = Math.max(longestLine, bytes);
      buffer += line;
      if (buffer.length >= WRITE_BUFFER_LENGTH) flush();
    });
    if (buffer !== "") flush();
  } finally {
    if (file) closeSync(file.descriptor);
  }
  if (!file) return [];
  const cells = columns.map(([, type], index) => `cells[${index + 1}]::${type}`);
  return [
    `SELECT ${cells.join(", ")} FROM read_json(${sqlString(file.path)}, format = 'newline_delimited',
      columns = {cells: 'VARCHAR[]'}, hive_partitioning = false, maximum_object_size = ${longestLine + 1024})`,
  ];
}
