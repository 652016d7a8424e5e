/**
 * Infers the delimiter and the header row of a CSV or TSV file from the start of its text.
 *
 * Each candidate delimiter is tried on the first rows. The one that splits the most rows into the same number of cells
 * wins. The header is then the first row that spans the table. Here `;` gives three rows of two cells, and `,` only
 * one, so the delimiter is `;` and the header is line 2:
 *
 *   Sales report
 *   item;price
 *   tea;1,50
 *   cake;3
 */
import type { ReadOptions } from "../entry.js";
import { splitLines } from "../lines.js";
import { matchValue } from "../time/parts.js";
import { type CsvRow, readRows } from "./rows.js";

export interface TableLayout {
  delimiter: string;
  /** The first rows of the file, without empty rows and without a `sep=` line. */
  rows: CsvRow[];
  header?: CsvRow;
  /** True if the rows have a last column that the header leaves out. */
  hasUnnamedColumn?: boolean;
}

const DELIMITERS = ["\t", ";", ",", "|"];
const SAMPLE_ROWS = 60;
/** Excel's way of declaring the delimiter at the top of a file, such as `sep=;`. */
export const SEPARATOR_LINE = /^"?sep=([^"\r\n])"?[,;\t]*\r*$/im;

export function detectLayout(head: string, options: ReadOptions, defaultDelimiter: string): TableLayout {
  const declared = options.delimiter ?? SEPARATOR_LINE.exec(head.trimStart().split("\n", 1)[0] ?? "")?.[1];
  const candidates = (declared ? [declared] : [defaultDelimiter, ...DELIMITERS]).map((delimiter) => {
    const rows = sampleRows(head, delimiter);
    return { delimiter, rows, ...mostCommonCellCount(rows) };
  });
  // If a candidate splits only a few rows, it is just punctuation in a table that has one column.
  const plausible = candidates.filter(({ count, rows }) => count * 3 > rows.length);
  const best = plausible.sort((a, b) => b.count - a.count || b.length - a.length)[0];
  const { delimiter, rows } = best ?? (candidates[0] as TableLayout);
  if (options.headerLine) return { delimiter, rows };
  if (!options.raw && hasUnnamedMessageColumn(rows))
    return { delimiter, rows, header: rows[0], hasUnnamedColumn: true };
  return { delimiter, rows, header: best ? findHeader(rows, best.length) : rows[0] };
}

/**
 * Guesses whether a file without a telling extension is a table. The test is strict, because prose and log lines
 * contain commas too.
 */
export function looksLikeTable(head: string, raw: boolean | undefined): boolean {
  const { delimiter, rows, header, hasUnnamedColumn } = detectLayout(head, { raw }, ",");
  if (hasUnnamedColumn) return true;
  if (!header || header.cells.length < 2 || rows.indexOf(header) > 2 || header.text.includes(`${delimiter} `)) {
    return false;
  }
  const body = rows.slice(rows.indexOf(header) + 1);
  const matchingRows = body.filter((row) => row.cells.length === header.cells.length).length;
  const isName = (cell: string): boolean => /^[\p{L}_@][\p{L}\p{N}_.@()/-]*( [\p{L}\p{N}()]+){0,2}$/u.test(cell);
  return matchingRows * 2 > body.length && header.cells.every(isName);
}

/**
 * Recognises the export of the Windows Event Viewer, whose header has no name for the last column, the message. In any
 * other table, a row with one cell too many probably has a delimiter without quotes, so the test is strict.
 */
function hasUnnamedMessageColumn([header, ...body]: CsvRow[]): boolean {
  if (!header || header.cells.length < 5 || filledCellCount(header) < header.cells.length || !hasOnlyText(header))
    return false;
  // The last row of a long sample may be cut short.
  const rows = body.length > 2 ? body.slice(0, -1) : body;
  const isEvent = ({ cells }: CsvRow): boolean =>
    cells.length === header.cells.length + 1 && matchValue(cells[1] ?? "") !== undefined;
  return rows.every(isEvent) && rows.some(({ cells }) => cells.at(-1)?.includes(" "));
}

function sampleRows(head: string, delimiter: string): CsvRow[] {
  const [lines, reader] = [splitLines(), readRows(delimiter)];
  const sources = [...lines.push(head), ...lines.end()].filter(
    ({ line, text }) => line > 3 || !SEPARATOR_LINE.test(text),
  );
  return [...reader.push(sources.slice(0, 1000)), ...reader.end()]
    .filter((row): row is CsvRow => "cells" in row && filledCellCount(row) > 0)
    .slice(0, SAMPLE_ROWS);
}

/**
 * Finds the most frequent number of cells in a row (`length`), ignoring rows of one cell, and how many rows have it
 * (`count`). In a tie, the first one seen wins.
 */
function mostCommonCellCount(rows: CsvRow[]): { length: number; count: number } {
  let best = { length: 1, count: 0 };
  for (const { cells } of rows) {
    const count = rows.filter((row) => row.cells.length === cells.length).length;
    if (cells.length > 1 && count > best.count) best = { length: cells.length, count };
  }
  return best;
}

/**
 * Finds the first row that spans the table. Titles and comments above the header do not reach the last column, even
 * when a spreadsheet pads them with delimiters.
 */
function findHeader(rows: CsvRow[], length: number): CsvRow | undefined {
  const width = Math.max(...rows.filter((row) => row.cells.length === length).map(usedWidth));
  const index = rows.findIndex(
    (row) => usedWidth(row) >= width && filledCellCount(row) * 2 >= width && !isComment(row),
  );
  const firstFullRow = rows[index];
  if (firstFullRow && hasOnlyText(firstFullRow)) return firstFullRow;
  // The first full-width row is data, so the header may be narrower than the rows. Those rows are later reported as
  // bad.
  const above = rows.slice(0, Math.max(index, 0)).filter((row) => filledCellCount(row) > 1 && hasOnlyText(row));
  return above.sort((a, b) => filledCellCount(b) - filledCellCount(a))[0] ?? firstFullRow ?? rows[0];
}

export function filledCellCount(row: CsvRow): number {
  return row.cells.filter((cell) => cell !== "").length;
}

/** Returns the number of cells, not counting empty cells at the end of the row. */
export function usedWidth(row: CsvRow): number {
  return row.cells.findLastIndex((cell) => cell !== "") + 1;
}

function isComment(row: CsvRow): boolean {
  return /^#\s.*\s.*\s/.test(row.text);
}

/** Whether no cell looks like a number or a date, as is expected of a header. */
function hasOnlyText(row: CsvRow): boolean {
  return !row.cells.some((cell) => /^[-+]?\d[\d\s.,:/TZ+-]*$/.test(cell));
}
