/**
 * Finds the first records of a selection in the order of (timestamp, id), without reading their fields.
 *
 * Segments are read in rounds that grow, starting with the segment whose time range comes first. Once enough records are
 * known, the last of them rules out every segment that lies wholly behind it. So a page usually reads one segment, and
 * a search that matches nothing reads all of them in a few statements.
 */
import type { PageOrder, Position } from "../../query/page.js";
import { allSql, type DuckDbParameters, FALSE, TRUE } from "../duckdb-sql/expression.js";
import type { SegmentScan } from "../duckdb-sql/selection.js";
import type { Segment } from "../segments/catalog.js";
import { STORED_ID_SQL } from "../segments/layout.js";
import { type FileScan, type SegmentReader, scannedRecordsSql } from "./segment-reader.js";

/** A record's position, with its stored id. */
export interface RecordLocation extends Position {
  /** Where a sealed record lies. A row has no such member. */
  sealed?: { scan: SegmentScan; rowNumber: number };
}

export interface FirstRecordsRequest {
  order: PageOrder;
  limit: number;
  after?: Position;
}

const ROUND_GROWTH = 8;

/** Merges the first sealed records with the first `rows`, which must be in order. Returns at most `limit` of them. */
export async function findFirstRecords(
  segments: SegmentReader,
  rows: readonly RecordLocation[],
  request: FirstRecordsRequest,
): Promise<RecordLocation[]> {
  const { order, limit, after } = request;
  const newestFirst = order === "NEWEST_FIRST";
  let found = [...rows];
  let unread = narrowScans(segments.scans, segments.parameters, newestFirst ? "<" : ">", after).sort((a, b) =>
    newestFirst ? b.segment.latest - a.segment.latest : a.segment.earliest - b.segment.earliest,
  );
  for (let roundSize = 1; ; roundSize *= ROUND_GROWTH) {
    const last = found[limit - 1];
    if (last)
      unread = unread.filter(
        ({ segment }) => positionSql(segment, segments.parameters, newestFirst ? ">" : "<", last) !== FALSE,
      );
    const [batch] = segments.batches(unread.slice(0, roundSize));
    if (!batch) return found;
    unread = unread.slice(batch.length);
    const narrowed = narrowScans(batch, segments.parameters, newestFirst ? ">" : "<", last);
    found = [...found, ...(await readFirstLocations(segments, narrowed, request))]
      .sort((a, b) => (newestFirst ? comparePositions(b, a) : comparePositions(a, b)))
      .slice(0, limit);
  }
}

async function readFirstLocations(
  segments: SegmentReader,
  batch: readonly SegmentScan[],
  { order, limit }: FirstRecordsRequest,
): Promise<RecordLocation[]> {
  const direction = order === "NEWEST_FIRST" ? "DESC" : "ASC";
  const scansByPath = new Map<string, SegmentScan>();
  const buildSql = (files: FileScan[]): string => {
    for (const [index, { path }] of files.entries()) scansByPath.set(path, batch[index] as SegmentScan);
    const records = scannedRecordsSql(files, () => [
      '"timestamp"',
      "batch",
      '"position"',
      "filename",
      "file_row_number",
    ]);
    return `SELECT "timestamp", ${STORED_ID_SQL}, filename, file_row_number FROM (SELECT * FROM ${records}
      ORDER BY "timestamp" ${direction}, batch ${direction}, "position" ${direction} LIMIT ${Math.trunc(limit)})`;
  };
  return (await segments.query(batch, buildSql)).map(([timestamp, id, path, rowNumber]) => {
    const scan = scansByPath.get(String(path));
    if (!scan) throw new Error("DuckDB returned a record from a file that it was not given.");
    return { timestamp: Number(timestamp), id: String(id), sealed: { scan, rowNumber: Number(rowNumber) } };
  });
}

function comparePositions(left: Position, right: Position): number {
  return left.timestamp - right.timestamp || Number(left.id > right.id) - Number(left.id < right.id);
}

type PositionOperator = "<" | ">" | ">=";

/** Restricts scans to the records on one side of a position, and drops the scans that have none there. */
export function narrowScans(
  scans: readonly SegmentScan[],
  parameters: DuckDbParameters,
  operator: PositionOperator,
  position: Position | undefined,
): SegmentScan[] {
  return scans.flatMap((scan) => {
    const condition = position ? positionSql(scan.segment, parameters, operator, position) : TRUE;
    return condition === FALSE ? [] : { ...scan, condition: allSql([condition, scan.condition]) };
  });
}

function positionSql(
  { earliest, latest }: Segment,
  parameters: DuckDbParameters,
  operator: PositionOperator,
  { timestamp, id }: Position,
): string {
  const isBefore = operator === "<";
  if (latest < timestamp) return isBefore ? TRUE : FALSE;
  if (earliest > timestamp) return isBefore ? FALSE : TRUE;
  // The first half is a plain comparison, which DuckDB applies while it reads the file.
  return `("timestamp" ${isBefore ? "<=" : ">="} ${timestamp}
    AND CASE WHEN "timestamp" = ${timestamp} THEN ${STORED_ID_SQL} ${operator} ${parameters.bind(id)} ELSE TRUE END)`;
}
