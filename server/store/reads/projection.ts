/**
 * Reads a few fields of many records, in the order of (timestamp, id). Each page comes from one snapshot and starts after
 * the previous page's last record, so a scan sees every record once and holds no connection between its pages.
 *
 * A record travels as one line, which is the cheapest form to fetch. The line starts with its time, its stored id and its
 * bucket's id in hexadecimal, so that lines sort as their records do:
 *
 *   0002ea470ea8e000 019b76da…00000007 0000000c {"loglevel":"INFO","status":200}      (without the spaces)
 */
import { maxReadableBytes } from "../../core/response-budget.js";
import type { Micros } from "../../core/time.js";
import type { PageOrder, Position, ProjectedPage, ProjectionRequest } from "../../query/page.js";
import type { Selection } from "../../query/selection.js";
import { coalesceSql } from "../duckdb-sql/expression.js";
import type { FieldSql } from "../duckdb-sql/field-sql.js";
import type { SegmentScan } from "../duckdb-sql/selection.js";
import { POSTGRES_EPOCH } from "../postgres/time.js";
import { firstRecordsSql } from "../rows/page.js";
import { readableJsonSql } from "../sql/oversized.js";
import { type SqlStatement, sqlParameters } from "../sql/statement.js";
import { narrowScans } from "./first-records.js";
import {
  type FileScan,
  type ReadContext,
  type SegmentReader,
  scanInSnapshot,
  scannedRecordsSql,
} from "./segment-reader.js";

/** The time counts microseconds from POSTGRES_EPOCH. No bucket keeps records that are older than that. */
const TIME_DIGITS = 16;
const BUCKET_DIGITS = 8;
const ID_END = TIME_DIGITS + 32;
const JSON_START = ID_END + BUCKET_DIGITS;
/** A row that takes more space than this is returned whole, through the check for oversized records. */
const SMALL_ROW_BYTES = 4096;
const ROUND_GROWTH = 8;

/** The first lines of some of the records. If it `isCut`, there may be more after its last line. */
interface Run {
  lines: string[];
  isCut: boolean;
}

export async function readProjection(
  context: ReadContext,
  selection: Selection,
  request: ProjectionRequest,
  signal?: AbortSignal,
): Promise<ProjectedPage> {
  const { order, after } = request;
  const maxRecordBytes = maxReadableBytes(context.db.limits);
  const remaining = after ? fromPosition(selection, order, after) : selection;
  const { lines, isCut } = await scanInSnapshot(context, remaining, signal, async (snapshot, segments) => {
    // The rows are bounded by the statement itself, because a cancelled statement would end the snapshot.
    const rows = await snapshot.query(rowsStatement(selection, request, maxRecordBytes));
    const run = runOf(
      rows.map(([line]) => String(line)),
      request,
    );
    return segments ? addSealedRecords(run, segments, request) : run;
  });
  const bucketNames = new Map(selection.scope.buckets.map(({ bucket }) => [bucket.id, bucket.name]));
  const lastLine = lines.at(-1);
  return {
    size: lines.length,
    bytes: totalLength(lines),
    next: isCut && lastLine ? positionOf(lastLine) : undefined,
    slice: (start, end) =>
      lines.slice(start, end).map((line) => ({
        timestamp: timeOf(line),
        bucket: bucketNames.get(Number.parseInt(line.slice(ID_END, JSON_START), 16)) ?? "",
        json: line.slice(JSON_START),
      })),
  };
}

function fromPosition(selection: Selection, order: PageOrder, { timestamp }: Position): Selection {
  return order === "NEWEST_FIRST" ? { ...selection, to: timestamp + 1 } : { ...selection, from: timestamp };
}

function timeOf(line: string): Micros {
  return Number.parseInt(line.slice(0, TIME_DIGITS), 16) + POSTGRES_EPOCH;
}

function positionOf(line: string): Position {
  return { timestamp: timeOf(line), id: line.slice(TIME_DIGITS, ID_END) };
}

function totalLength(lines: readonly string[]): number {
  return lines.reduce((length, line) => length + line.length, 0);
}

/** Keeps the lines up to the one that fills the page. */
function runOf(lines: string[], { first, maxBytes }: ProjectionRequest): Run {
  let length = 0;
  for (const [index, line] of lines.entries()) {
    length += line.length;
    if (index + 1 >= first || length > maxBytes) return { lines: lines.slice(0, index + 1), isCut: true };
  }
  return { lines, isCut: false };
}

/** Reads segments in rounds that grow, as first-records.ts does. A full page rules out all that lies behind its end. */
async function addSealedRecords(rows: Run, segments: SegmentReader, request: ProjectionRequest): Promise<Run> {
  const newestFirst = request.order === "NEWEST_FIRST";
  let run = rows;
  let unread = narrowScans(segments.scans, segments.parameters, newestFirst ? "<" : ">", request.after).sort((a, b) =>
    newestFirst ? b.segment.latest - a.segment.latest : a.segment.earliest - b.segment.earliest,
  );
  for (let roundSize = 1; ; roundSize *= ROUND_GROWTH) {
    const lastLine = run.isCut ? run.lines.at(-1) : undefined;
    const end = lastLine === undefined ? undefined : positionOf(lastLine);
    const beforeEnd = (scans: SegmentScan[]): SegmentScan[] =>
      narrowScans(scans, segments.parameters, newestFirst ? ">" : "<", end);
    unread = unread.filter((scan) => beforeEnd([scan]).length > 0);
    const [batch] = segments.batches(unread.slice(0, roundSize));
    if (!batch) return run;
    unread = unread.slice(batch.length);
    const found = await segments.query(beforeEnd(batch), (files) => sealedLinesSql(files, segments, request));
    const lines = found[0]?.[0]?.toString().split("\n") ?? [];
    // Both lists are usually in order, so the sort only has to merge them.
    run = runOf(run.lines.concat(lines).sort(newestFirst ? descending : undefined), request);
  }
}

function descending(left: string, right: string): number {
  return left < right ? 1 : -1;
}

function memberPrefix(name: string): string {
  return `${JSON.stringify(name)}:`;
}

function rowsStatement(
  selection: Selection,
  { fields, order, first, after, maxBytes }: ProjectionRequest,
  maxRecordBytes: number,
): SqlStatement {
  const { values, bind } = sqlParameters();
  const members = fields.map(
    (name) => `${bind(memberPrefix(name), "text")} || (fields -> ${bind(name, "text")})::text`,
  );
  const json = `CASE WHEN pg_column_size(fields) <= ${SMALL_ROW_BYTES} THEN '{' || concat_ws(',', ${["NULL", ...members].join(", ")}) || '}'
    ELSE (${readableJsonSql("fields", maxRecordBytes)})::text END`;
  const line = `encode(timestamptz_send("timestamp") || uuid_send(id) || int4send(bucket_id), 'hex') || ${json}`;
  const direction = order === "NEWEST_FIRST" ? "DESC" : "ASC";
  const orderBy = `ORDER BY "timestamp" ${direction}, id ${direction}`;
  const lines = `SELECT "timestamp", id, ${line} AS line FROM ${firstRecordsSql(selection, order, first, bind, after)} ${orderBy} OFFSET 0`;
  const measured = `SELECT *, sum(octet_length(line)) OVER (${orderBy} ROWS UNBOUNDED PRECEDING) - octet_length(line) AS bytes_before
    FROM (${lines}) AS lines`;
  return {
    text: `SELECT line FROM (${measured}) AS measured WHERE bytes_before <= ${fetchedBytes(maxBytes)} ${orderBy}`,
    values,
  };
}

/**
 * A page is measured in UTF-16 code units, each of which takes up to three bytes in a database. So whenever a statement
 * leaves out lines because of their size, those that it returns fill the page.
 */
function fetchedBytes(maxBytes: number): number {
  return 3 * Math.ceil(maxBytes);
}

function sealedLinesSql(
  files: readonly FileScan[],
  { parameters }: SegmentReader,
  { fields, order, first, maxBytes }: ProjectionRequest,
): string {
  const records = scannedRecordsSql(files, (file) => [
    '"timestamp"',
    "batch",
    '"position"',
    `${file.segment.bucketId} AS bucket_id`,
    ...fields.flatMap((name, index) => {
      const { string, ...others } = file.fields.get(name);
      return [`${string ?? "NULL::VARCHAR"} AS string${index}`, `${printedSql(others)} AS printed${index}`];
    }),
  ]);
  const members = fields.map(
    (name, index) =>
      `${parameters.bind(memberPrefix(name))} || coalesce(printed${index}, to_json(string${index})::VARCHAR)`,
  );
  const line = `printf('%016x%s%08x%08x{', "timestamp" - ${POSTGRES_EPOCH}, batch, "position", bucket_id)
    || concat_ws(',', ${["NULL", ...members].join(", ")}) || '}'`;
  const direction = order === "NEWEST_FIRST" ? "DESC" : "ASC";
  // DuckDB streams a window that has no ORDER BY, so it adds up the lines in their order. One long text is much quicker
  // to fetch than many short ones, and JSON holds no line break.
  return `SELECT string_agg(line, chr(10)) FROM (SELECT line FROM (SELECT ${line} AS line FROM (SELECT * FROM ${records}
      ORDER BY "timestamp" ${direction}, batch ${direction}, "position" ${direction} LIMIT ${Math.trunc(first)}))
    QUALIFY sum(strlen(line)) OVER (ROWS UNBOUNDED PRECEDING) - strlen(line) <= ${fetchedBytes(maxBytes)})`;
}

function printedSql({ number, json }: FieldSql): string {
  return coalesceSql([number && `${number}::VARCHAR`, json]) ?? "NULL::VARCHAR";
}
