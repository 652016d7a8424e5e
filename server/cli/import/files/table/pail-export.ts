/**
 * Reads back what `pail query --format csv` prints. In such a file no type has to be inferred: a number or a boolean has
 * no quotes, text that looks like one has quotes, and an array is JSON. The names keep their letter case.
 */
import { csvCellValue, unescapeText } from "../../../../core/csv-cell.js";
import { csvLine } from "../../../query/rows.js";
import { parseObject } from "../json/value.js";
import type { TableLayout } from "./layout.js";
import type { CsvRow } from "./rows.js";

const PAIL_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}(?:\d{3})?Z$/;
const CELL = /(?<=^|,)(?:"[^"]*(?:""[^"]*)*"|[^,]*)/g;

/**
 * An export has no marker, so it is recognised by its form: Pail's format of times in the first column, the other
 * columns in the order in which the server returns fields, and exactly the quotes that Pail would write.
 */
export function looksLikePailExport({ delimiter, header, rows }: TableLayout): boolean {
  const [first, ...body] = rows;
  if (delimiter !== "," || !header || header !== first || header.cells[0] !== "timestamp" || !body[0]) return false;
  if (!header.cells.some((name) => name === "content" || name.includes("."))) return false;
  const names = header.cells.filter((_, index) => index > 0 && body[0]?.cells[index]).map(unescapeText);
  const inServerOrder = names.toSorted((a, b) => Buffer.byteLength(a) - Buffer.byteLength(b) || (a < b ? -1 : 1));
  // The last row of a long sample may be cut short.
  const completeRows = body.length > 1 ? body.slice(0, -1) : body;
  return (
    names.every((name, index) => name === inServerOrder[index]) &&
    completeRows.every((row) => PAIL_TIME.test(row.cells[0] ?? "") && csvLine(exportedValues(row)) === `${row.text}\n`)
  );
}

/** Returns the value of each cell, or undefined for an empty one. */
export function exportedValues({ text, cells }: CsvRow): unknown[] {
  const written = text.match(CELL) ?? [];
  return cells.map((cell, index) => csvCellValue(cell, written[index]?.startsWith('"') ?? false));
}

/** Returns undefined if the cell is no JSON array. */
export function parseArray(cell: string): unknown[] | undefined {
  if (!cell.startsWith("[") || !cell.endsWith("]")) return undefined;
  const entry = parseObject({ line: 0, text: `{"items":${cell}}` });
  const isArray = "fields" in entry && Array.isArray(entry.fields.items) && Object.keys(entry.fields).length === 1;
  return isArray ? (entry.fields.items as unknown[]) : undefined;
}
