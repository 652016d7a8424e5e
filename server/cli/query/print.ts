/** Pages of rows become text. */
import picocolors from "picocolors";
import { wantsColor } from "../../core/terminal.js";
import type { QueryOptions } from "./options.js";
import { columnsOf, csvLine, jsonLine, type Row, tableLayout, textOf } from "./rows.js";

export type Pages = AsyncIterable<readonly Row[]> | Iterable<readonly Row[]>;

/** Records with no more names than this get a column for each. */
const MOST_COLUMNS = 6;
const LEADING = ["timestamp", "id", "name", "loglevel", "content"];

export function heading(text: string): string {
  return picocolors.createColors(wantsColor(process.stdout)).bold(text);
}

export function render(pages: Pages, { format, follow, fields }: QueryOptions): AsyncIterable<string> {
  if (format === "table") return table(pages, fields);
  if (format === "csv") return csv(pages, fields, follow);
  // An array that never ends could not be read.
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

async function* csv(pages: Pages, fields: string[] | undefined, follow: boolean | undefined): AsyncGenerator<string> {
  if (!fields && !follow) {
    // The header must name every field, and any record may bring a new one.
    const all: Row[] = [];
    for await (const rows of pages) all.push(...rows);
    const columns = columnsOf(all);
    if (all.length > 0) yield csvLine(columns);
    for (const row of all) yield csvLine(columns.map((name) => row.get(name)));
    return;
  }
  const columns = fields ?? ["timestamp", "content"];
  let header = csvLine(fields ?? [...columns, "fields"]);
  for await (const rows of pages) {
    const rest = (row: Row): unknown[] => (fields ? [] : [Object.fromEntries(others(row, columns))]);
    yield header + rows.map((row) => csvLine([...columns.map((name) => row.get(name)), ...rest(row)])).join("");
    header = "";
  }
}

/** The first page chooses the columns. Fields that have none follow as name=value. */
async function* table(pages: Pages, fields: string[] | undefined): AsyncGenerator<string> {
  const layOut = tableLayout();
  let columns: string[] | undefined;
  for await (const rows of pages) {
    if (rows.length === 0) continue;
    const header = columns === undefined;
    const names = columns ?? fields ?? chooseColumns(rows);
    columns = names;
    const cells = rows.map((row) => [...names.map((name) => row.get(name)), others(row, names).map(pair).join(" ")]);
    const lines = layOut(header ? [names, ...cells] : cells);
    yield lines.map((line, index) => `${header && index === 0 ? heading(line) : line}\n`).join("");
  }
}

/** `content` comes last, as it is the widest. */
function chooseColumns(rows: readonly Row[]): string[] {
  const all = columnsOf(rows);
  const chosen = all.length <= MOST_COLUMNS ? all : LEADING.filter((name) => all.includes(name));
  return chosen.toSorted((a, b) => Number(a === "content") - Number(b === "content"));
}

function others(row: Row, columns: readonly string[]): [string, unknown][] {
  return [...row].filter(([name]) => !columns.includes(name));
}

function pair([name, value]: [string, unknown]): string {
  const needsQuotes = value === null || (typeof value === "string" && /^$|[\s"=]/.test(value));
  return `${name}=${needsQuotes ? JSON.stringify(value) : textOf(value)}`;
}
