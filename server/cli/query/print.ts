/** Formats pages of rows as a table, CSV, JSON or JSON Lines, printing each page as it arrives where possible. */
import picocolors from "picocolors";
import { wantsColor } from "../../app/terminal.js";
import type { QueryOptions } from "./options.js";
import { cellText, columnNames, csvLine, jsonLine, type OutputRow } from "./rows.js";
import { tableLayout } from "./table-layout.js";

export type Pages = AsyncIterable<readonly OutputRow[]> | Iterable<readonly OutputRow[]>;

/** If the records have at most this many fields, each gets a column. Otherwise only the MAIN_COLUMNS do. */
const MAX_COLUMNS = 6;
const MAIN_COLUMNS = ["timestamp", "id", "name", "loglevel", "content"];

export function heading(text: string): string {
  return picocolors.createColors(wantsColor(process.stdout)).bold(text);
}

/** In a stored record, a null is a value that CSV must keep. In a computed row, it means that there is no value. */
type RowKind = "stored" | "computed";

export function render(
  pages: Pages,
  { format, follow, fields }: QueryOptions,
  kind: RowKind = "computed",
): AsyncIterable<string> {
  if (format === "table") return table(pages, fields);
  if (format === "csv") return csv(pages, fields, follow, kind);
  // With --follow, a JSON array would never be closed, so JSON Lines is printed instead.
  return format === "jsonl" || follow ? jsonLines(pages) : jsonArray(pages);
}

async function* jsonLines(pages: Pages): AsyncGenerator<string> {
  for await (const rows of pages) yield rows.map((row) => `${jsonLine(row)}\n`).join("");
}

async function* jsonArray(pages: Pages): AsyncGenerator<string> {
  let count = 0;
  for await (const rows of pages) yield rows.map((row) => `${count++ === 0 ? "[" : ","}\n  ${jsonLine(row)}`).join("");
  yield count === 0 ? "[]\n" : "\n]\n";
}

async function* csv(
  pages: Pages,
  fields: string[] | undefined,
  follow: boolean | undefined,
  kind: RowKind,
): AsyncGenerator<string> {
  const values = (row: OutputRow, names: readonly string[]): unknown[] =>
    names.map((name) => (kind === "stored" ? row.get(name) : (row.get(name) ?? undefined)));
  if (!fields && !follow) {
    // The header must name every field, and any record may add one, so all pages are read before printing.
    const all: OutputRow[] = [];
    for await (const rows of pages) all.push(...rows);
    const columns = columnNames(all);
    if (all.length > 0) yield csvLine(columns);
    for (const row of all) yield csvLine(values(row, columns));
    return;
  }
  const columns = fields ?? ["timestamp", "content"];
  let header = csvLine(fields ?? [...columns, "fields"]);
  for await (const rows of pages) {
    const rest = (row: OutputRow): unknown[] => (fields ? [] : [Object.fromEntries(otherFields(row, columns))]);
    yield header + rows.map((row) => csvLine([...values(row, columns), ...rest(row)])).join("");
    header = "";
  }
}

/**
 * The columns are chosen from the first page. Fields without a column are printed at the end of the line as name=value.
 */
async function* table(pages: Pages, fields: string[] | undefined): AsyncGenerator<string> {
  const layOut = tableLayout();
  let columns: string[] | undefined;
  for await (const rows of pages) {
    if (rows.length === 0) continue;
    const header = columns === undefined;
    const names = columns ?? fields ?? chooseColumns(rows);
    columns = names;
    const cells = rows.map((row) => [
      ...names.map((name) => row.get(name)),
      otherFields(row, names).map(nameValuePair).join(" "),
    ]);
    const lines = layOut(header ? [names, ...cells] : cells);
    yield lines.map((line, index) => `${header && index === 0 ? heading(line) : line}\n`).join("");
  }
}

/** `content` is the last column, because it is usually the widest. */
function chooseColumns(rows: readonly OutputRow[]): string[] {
  const all = columnNames(rows);
  const chosen = all.length <= MAX_COLUMNS ? all : MAIN_COLUMNS.filter((name) => all.includes(name));
  return chosen.toSorted((a, b) => Number(a === "content") - Number(b === "content"));
}

function otherFields(row: OutputRow, columns: readonly string[]): [string, unknown][] {
  return [...row].filter(([name]) => !columns.includes(name));
}

function nameValuePair([name, value]: [string, unknown]): string {
  const needsQuotes = value === null || (typeof value === "string" && /^$|[\s"=]/.test(value));
  return `${name}=${needsQuotes ? JSON.stringify(value) : cellText(value)}`;
}
