/** Merges sealed records into a page of rows. */
import { isHiddenInRecord } from "../../policy/access/copies.js";
import { isHidden } from "../../policy/access/levels.js";
import type { BucketScope } from "../../policy/access/scope.js";
import { PRINTED_PLACEHOLDER } from "../duckdb-sql/group-key.js";
import type { SegmentScan } from "../duckdb-sql/selection.js";
import { type PageRow, pageRow, rowPosition, rowStoredId } from "../rows/paging/page-row.js";
import { type FieldEntry, packedRecordSql, printEntries, recordEntries } from "../segments/record-text.js";
import { boundRows, endedBySize } from "../sql/bounded-rows.js";
import { type FirstRecordsRequest, findFirstRecords, type RecordLocation } from "./first-records.js";
import { readFilesSql, type SegmentReader } from "./segment-reader.js";

export interface PageLimits extends FirstRecordsRequest {
  /** The page ends with the record that takes it past this size. */
  maxBytes: number;
  /** A larger record is returned as a placeholder. */
  maxRecordBytes: number;
}

/**
 * Returns the first of the rows and the sealed records together. The fields are read from one segment at a time, and
 * what no longer fits on the page is dropped after each. So memory holds at most a page and part of one segment.
 */
export async function mergeSealedRecords(
  segments: SegmentReader,
  rows: readonly PageRow[],
  request: PageLimits,
): Promise<PageRow[]> {
  // If the rows alone overflow the page, nothing after the last of them can be on it.
  const lastRow = endedBySize(rows, request.maxBytes) ? rows.at(-1) : undefined;
  let locations = await findFirstRecords(segments, rows.map(rowPosition), request);
  let known = new Map(rows.map((row) => [rowStoredId(row), row]));
  let lastId = lastRow && rowStoredId(lastRow);
  for (;;) {
    const lastIndex = locations.findIndex(({ id }) => id === lastId);
    if (lastIndex >= 0) locations = locations.slice(0, lastIndex + 1);
    const scan = locations.find(({ id }) => !known.has(id))?.sealed?.scan;
    if (scan) {
      const inSegment = locations.filter(({ sealed }) => sealed?.scan === scan);
      for (const row of await readRecords(segments, scan, inSegment, request)) known.set(rowStoredId(row), row);
    }
    const candidates = locations.map(({ id }) => known.get(id)).filter((row) => row !== undefined);
    const page = boundRows(candidates, request.maxBytes, undefined);
    if (!scan) return page;
    known = new Map(page.map((row) => [rowStoredId(row), row]));
    if (endedBySize(page, request.maxBytes)) lastId = [...known.keys()].at(-1);
  }
}

async function readRecords(
  segments: SegmentReader,
  scan: SegmentScan,
  locations: readonly RecordLocation[],
  { maxRecordBytes }: PageLimits,
): Promise<PageRow[]> {
  const { segment, scope } = scan;
  const timestamps = locations.map(({ timestamp }) => timestamp);
  const rowNumbers = locations.map(({ sealed }) => Number(sealed?.rowNumber));
  // The ranges let DuckDB skip row groups, and decode the other columns only for the records that remain.
  const rows = await segments.query(
    [scan],
    (files) => `SELECT file_row_number, ${packedRecordSql(segment)} FROM ${readFilesSql(files.map(({ path }) => path))}
      WHERE ${betweenSql('"timestamp"', timestamps)} AND ${betweenSql("file_row_number", rowNumbers)}
        AND file_row_number IN (${rowNumbers.join(", ")})`,
  );
  const packedByRowNumber = new Map(rows.map(([rowNumber, packed]) => [Number(rowNumber), String(packed)]));
  return locations.map((location) => {
    const packed = packedByRowNumber.get(Number(location.sealed?.rowNumber));
    if (packed === undefined) throw new Error("A segment lacks a record that it has just listed.");
    const json = printEntries(visibleEntries(recordEntries(segment, packed), scope));
    return pageRow(location, segment.bucketId, Buffer.byteLength(json) > maxRecordBytes ? PRINTED_PLACEHOLDER : json);
  });
}

function betweenSql(column: string, values: readonly number[]): string {
  return `${column} BETWEEN ${values.reduce((a, b) => Math.min(a, b))} AND ${values.reduce((a, b) => Math.max(a, b))}`;
}

function visibleEntries(entries: FieldEntry[], { hidden, copies }: BucketScope): FieldEntry[] {
  if (copies.length === 0) return entries.filter(([name]) => !isHidden(name, hidden));
  const record = Object.fromEntries(entries.map(([name, printed]) => [name, JSON.parse(printed)]));
  return entries.filter(([name]) => !isHiddenInRecord(name, record, hidden, copies));
}
