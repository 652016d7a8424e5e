/**
 * Reads back what `pail query --format csv` prints. In such a file no type has to be inferred: a number or a boolean has
 * no quotes, text that looks like one has quotes, and an array is JSON. The names keep their letter case.
 */
import { printable } from "../../../../app/terminal.js";
import { csvLine } from "../../../query/rows.js";
import { parseObject } from "../json/value.js";
import type { TableLayout } from "./layout.js";
import type { CsvRow } from "./rows.js";

const PAIL_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}(?:\d{3})?Z$/;
const CELL = /(?<=^|,)(?:"[^"]*(?:""[^"]*)*"|[^,]*)/g;
/** The apostrophe that keeps a spreadsheet from evaluating a cell. */
const FORMULA_GUARD = /^'(?=\s*[=+\-@＝＋－＠]|[\t\n]|\\r\s*[=+\-@])/;
/** The escapes that keep control characters away from a terminal. `\r` within a line is more likely part of a path. */
const ESCAPE = /\\u(00(?:[0189][\da-f]|7f)|202[89a-e]|206[6-9])|\\r(?=\n|$)/g;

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
  return cells.map((cell, index) => exportedValue(cell, written[index]?.startsWith('"') ?? false));
}

function exportedValue(cell: string, isQuoted: boolean): unknown {
  if (!isQuoted && cell === "") return undefined;
  if (!isQuoted && (cell === "true" || cell === "false")) return cell === "true";
  if (!isQuoted && Number.isFinite(Number(cell)) && String(Number(cell)) === cell) return Number(cell);
  if (!isQuoted && cell === "{}") return {};
  // An array of one number needs no quotes, so quotes mark it as text.
  const array = isQuoted && !/[",;]/.test(cell) ? undefined : parseArray(cell);
  // Pail writes an array in only one way, so any other spelling, such as `[1, 2]`, was text.
  return array && printable(JSON.stringify(array)) === cell ? array : unescapeText(cell);
}

/** Tells whether a value is the same after it has been exported as CSV and imported again. */
export function survivesCsvExport(value: unknown): boolean {
  if (typeof value !== "string") return value !== null;
  const written = csvLine([value]).slice(0, -1);
  const isQuoted = written.startsWith('"');
  return exportedValue(isQuoted ? written.slice(1, -1).replaceAll('""', '"') : written, isQuoted) === value;
}

export function unescapeText(cell: string): string {
  return cell
    .replace(FORMULA_GUARD, "")
    .replace(ESCAPE, (_, code: string | undefined) => (code ? String.fromCharCode(Number.parseInt(code, 16)) : "\r"));
}

/** Returns undefined if the cell is no JSON array. */
export function parseArray(cell: string): unknown[] | undefined {
  if (!cell.startsWith("[") || !cell.endsWith("]")) return undefined;
  const entry = parseObject({ line: 0, text: `{"items":${cell}}` });
  const isArray = "fields" in entry && Array.isArray(entry.fields.items) && Object.keys(entry.fields).length === 1;
  return isArray ? (entry.fields.items as unknown[]) : undefined;
}
