/** CSV and TSV: rows become fields, named by the header. Every value is still text here. */

import { badInput, quoted } from "../../../../core/errors.js";
import { POLICY_FIELDS } from "../../../../policy/catalog/catalog.js";
import type { Bad, Entry, Fields, Note, ReadOptions, Splitter } from "../entry.js";
import { splitLines } from "../lines.js";
import { filled, findLayout, reach, SEPARATOR_LINE } from "./layout.js";
import { type Row, readRows } from "./rows.js";

/** Pail and its policies know these in one spelling only. */
const FIXED_NAMES = new Map([...POLICY_FIELDS, "timestamp", "content"].map((name) => [name.toLowerCase(), name]));

export function splitTable(
  head: string,
  usualDelimiter: string,
  options: ReadOptions,
  note: Note,
): Splitter & { header(): string | undefined } {
  const layout = findLayout(head, options, usualDelimiter);
  const headerLine = options.headerLine ?? (options.columns ? 0 : (layout.header?.line ?? 1));
  const [lines, rows] = [splitLines(), readRows(layout.delimiter)];
  let header: Row | undefined;
  let names = options.columns && columnNames(options.columns, { keepCase: true }, note);
  let needed = names?.length ?? 0;

  function takeHeader(row: Row | Bad): void {
    if ("problem" in row) throw badInput(`The header cannot be read. ${row.problem}`, { line: row.line });
    header = row;
    if (names) return;
    const value = row.cells.find((cell) => /^\d{4}-\d\d-\d\d[T ]\d\d:|^\d{10,}$/.test(cell));
    if (!options.headerLine && (value || row.cells.every((cell) => /^[-\d.,]*$/.test(cell)))) {
      const advice = "Name the columns with --columns, or point to the header with --header-line.";
      throw badInput(`The table seems to have no header: ${quoted(row.text)} is data. ${advice}`, { line: row.line });
    }
    names = columnNames(row.cells, options, note);
    needed = reach(row);
  }

  function toEntries(row: Row | Bad): Entry | [] {
    if ("cells" in row && (filled(row) === 0 || (row.line <= 3 && SEPARATOR_LINE.test(row.text)))) return [];
    if (row.line < headerLine) {
      const advice = "If that is wrong, pass --header-line.";
      if (!options.headerLine)
        note("title", `Line ${headerLine} is the header; what is above it was left out. ${advice}`);
      return [];
    }
    if (!header && headerLine > 0) takeHeader(row);
    // Exports that were joined repeat their header. In a single column, the same word is more likely a value.
    if (!names || row === header || (needed > 1 && row.text === header?.text)) return [];
    if ("problem" in row) return row;
    const { line, text, cells } = row;
    const short = cells.length < needed && !options.allowShortRows;
    if (short || reach(row) > names.length) {
      const advice = short
        ? "If rows leave out their last cells, pass --allow-short-rows."
        : `A cell that holds ${quoted(layout.delimiter)} needs quotes.`;
      return { line, text, problem: `The header has ${needed} cells, and this row has ${cells.length}. ${advice}` };
    }
    return { line, text, fields: toFields(names, cells) };
  }

  return {
    push: (chunk) => rows.push(lines.push(chunk)).flatMap(toEntries),
    end: () => [...rows.push(lines.end()), ...rows.end()].flatMap(toEntries),
    header: () => header?.text,
  };
}

function toFields(names: readonly string[], cells: readonly string[]): Fields {
  // Assigning to `__proto__` would otherwise set no field.
  const fields: Fields = names.includes("__proto__") ? Object.create(null) : {};
  names.forEach((name, index) => {
    if (cells[index]) fields[name] = cells[index];
  });
  return fields;
}

function columnNames(cells: readonly string[], { keepCase }: ReadOptions, note: Note): string[] {
  const taken = new Set<string>();
  const copies = new Map<string, number>();
  return cells.map((cell, index) => {
    const written = cell.replace(/\s+/g, " ").trim().normalize() || `column_${index + 1}`;
    const lower = written.toLowerCase();
    const base = FIXED_NAMES.get(lower) ?? (keepCase ? written : lower);
    if (base !== written && !keepCase) {
      const advice = "Fieldsets and queries must spell them so; --keep-case keeps them as written.";
      note("case", `Column names are in lower case: ${quoted(written)} is ${quoted(base)}. ${advice}`);
    }
    let name = base;
    while (taken.has(name)) {
      const copy = (copies.get(base) ?? 1) + 1;
      copies.set(base, copy);
      // With a dot, so that a fieldset which hides the name hides its repeats too.
      name = `${base}.${copy}`;
    }
    if (name !== base) note("twice", `Two columns are named ${quoted(base)}; the later one is ${quoted(name)}.`);
    taken.add(name);
    return name;
  });
}
