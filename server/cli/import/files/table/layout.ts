/** Works out a table's delimiter and header from the start of its text. */
import type { ReadOptions } from "../entry.js";
import { splitLines } from "../lines.js";
import { type Row, readRows } from "./rows.js";

export interface Layout {
  delimiter: string;
  /** The rows at the start of the file that are not empty, without a `sep=` line. */
  rows: Row[];
  header?: Row;
}

const DELIMITERS = ["\t", ";", ",", "|"];
const SAMPLE_ROWS = 60;
export const SEPARATOR_LINE = /^"?sep=([^"\r\n])"?[,;\t]*\r*$/im;

export function findLayout(head: string, options: ReadOptions, usual: string): Layout {
  const declared = options.delimiter ?? SEPARATOR_LINE.exec(head.trimStart().split("\n", 1)[0] ?? "")?.[1];
  const tries = (declared ? [declared] : [usual, ...DELIMITERS]).map((delimiter) => {
    const rows = sampleRows(head, delimiter);
    return { delimiter, rows, ...commonLength(rows) };
  });
  // A delimiter that splits few rows is punctuation in a table of one column.
  const fitting = tries.filter(({ count, rows }) => count * 3 > rows.length);
  const best = fitting.sort((a, b) => b.count - a.count || b.length - a.length)[0];
  const { delimiter, rows } = best ?? (tries[0] as Layout);
  if (options.headerLine) return { delimiter, rows };
  return { delimiter, rows, header: best ? findHeader(rows, best.length) : rows[0] };
}

/** For a file whose name does not tell. Strict, since prose and log lines hold commas too. */
export function looksLikeTable(head: string): boolean {
  const { delimiter, rows, header } = findLayout(head, {}, ",");
  if (!header || header.cells.length < 2 || rows.indexOf(header) > 2 || header.text.includes(`${delimiter} `)) {
    return false;
  }
  const body = rows.slice(rows.indexOf(header) + 1);
  const even = body.filter((row) => row.cells.length === header.cells.length).length;
  const isName = (cell: string): boolean => /^[\p{L}_@][\p{L}\p{N}_.@()/-]*( [\p{L}\p{N}()]+){0,2}$/u.test(cell);
  return even * 2 > body.length && header.cells.every(isName);
}

function sampleRows(head: string, delimiter: string): Row[] {
  const [lines, reader] = [splitLines(), readRows(delimiter)];
  const sources = [...lines.push(head), ...lines.end()].filter(
    ({ line, text }) => line > 3 || !SEPARATOR_LINE.test(text),
  );
  return [...reader.push(sources.slice(0, 1000)), ...reader.end()]
    .filter((row): row is Row => "cells" in row && filled(row) > 0)
    .slice(0, SAMPLE_ROWS);
}

/** The most frequent number of cells above one; of several, the first seen. */
function commonLength(rows: Row[]): { length: number; count: number } {
  let best = { length: 1, count: 0 };
  for (const { cells } of rows) {
    const count = rows.filter((row) => row.cells.length === cells.length).length;
    if (cells.length > 1 && count > best.count) best = { length: cells.length, count };
  }
  return best;
}

/** Titles and remarks do not reach the table's last column, even when a spreadsheet pads them with delimiters. */
function findHeader(rows: Row[], length: number): Row | undefined {
  const width = Math.max(...rows.filter((row) => row.cells.length === length).map(reach));
  const index = rows.findIndex((row) => reach(row) >= width && filled(row) * 2 >= width && !isRemark(row));
  const wide = rows[index];
  if (wide && isWordy(wide)) return wide;
  // The first wide row is data: the header is narrower than the rows, and they will be reported.
  const above = rows.slice(0, Math.max(index, 0)).filter((row) => filled(row) > 1 && isWordy(row));
  return above.sort((a, b) => filled(b) - filled(a))[0] ?? wide ?? rows[0];
}

export function filled(row: Row): number {
  return row.cells.filter((cell) => cell !== "").length;
}

/** The number of cells up to the last that is not empty. */
export function reach(row: Row): number {
  return row.cells.findLastIndex((cell) => cell !== "") + 1;
}

function isRemark(row: Row): boolean {
  return /^#\s.*\s.*\s/.test(row.text);
}

function isWordy(row: Row): boolean {
  return !row.cells.some((cell) => /^[-+]?\d[\d\s.,:/TZ+-]*$/.test(cell));
}
