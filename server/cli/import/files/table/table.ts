/**
 * Turns the rows of a CSV or TSV file into fields that are named by the header. Every value is still text here, and
 * column-types.ts converts it later.
 */

import { unescapeText } from "../../../../core/csv-cell.js";
import { badInput, quoted } from "../../../../core/errors.js";
import { POLICY_FIELDS } from "../../../../policy/catalog/catalog.js";
import type { AddNote, BadLine, EntryFields, FileEntry, ReadOptions, Splitter } from "../entry.js";
import { splitLines } from "../lines.js";
import { detectLayout, filledCellCount, SEPARATOR_LINE, usedWidth } from "./layout.js";
import { exportedValues } from "./pail-export.js";
import { type CsvRow, readRows } from "./rows.js";

/** Pail and its policies know these fields in only one spelling, which is used whatever the header's letter case. */
const CANONICAL_NAMES = new Map([...POLICY_FIELDS, "timestamp", "content"].map((name) => [name.toLowerCase(), name]));

export function splitTable(
  head: string,
  format: "csv" | "tsv" | "pail-csv",
  options: ReadOptions,
  note: AddNote,
): Splitter & { header(): string | undefined } {
  const layout = detectLayout(head, options, format === "tsv" ? "\t" : ",");
  // Zero means that the file has no header.
  const headerLine = options.headerLine ?? (options.columns ? 0 : (layout.header?.line ?? 1));
  const [lines, rows] = [splitLines(), readRows(layout.delimiter)];
  let header: CsvRow | undefined;
  let names = options.columns && columnNames(options.columns, { keepCase: true }, note);
  let requiredCells = names?.length ?? 0;

  function takeHeader(row: CsvRow | BadLine): void {
    if ("problem" in row) throw badInput(`The header cannot be read. ${row.problem}`, { line: row.line });
    header = row;
    if (names) return;
    const dataCell = row.cells.find((cell) => /^\d{4}-\d\d-\d\d[T ]\d\d:|^\d{10,}$/.test(cell));
    if (!options.headerLine && (dataCell || row.cells.every((cell) => /^[-\d.,]*$/.test(cell)))) {
      const advice = "Name the columns with --columns, or point to the header with --header-line.";
      throw badInput(`The table seems to have no header: ${quoted(row.text)} is data. ${advice}`, { line: row.line });
    }
    names =
      format === "pail-csv"
        ? columnNames(row.cells.map(unescapeText), { keepCase: true }, note)
        : columnNames(layout.hasUnnamedColumn ? [...row.cells, ""] : row.cells, options, note);
    if (layout.hasUnnamedColumn) note("unnamed", `The last column has no name, so it is called "${names.at(-1)}".`);
    requiredCells = usedWidth(row);
  }

  function toEntries(row: CsvRow | BadLine): FileEntry | [] {
    if ("cells" in row && (filledCellCount(row) === 0 || (row.line <= 3 && SEPARATOR_LINE.test(row.text)))) return [];
    if (row.line < headerLine) {
      const advice = "If that is wrong, pass --header-line.";
      if (!options.headerLine)
        note("title", `Line ${headerLine} is the header; the lines above it were ignored. ${advice}`);
      return [];
    }
    if (!header && headerLine > 0) takeHeader(row);
    // Concatenated exports repeat their header, which is skipped. In a table of one column, the same word is more
    // likely a value.
    if (!names || row === header || (requiredCells > 1 && row.text === header?.text)) return [];
    if ("problem" in row) return row;
    const { line, text, cells } = row;
    const isTooShort = cells.length < requiredCells && !options.allowShortRows;
    if (isTooShort || usedWidth(row) > names.length) {
      const advice = isTooShort
        ? "If rows leave out their last cells, pass --allow-short-rows."
        : `A cell that holds ${quoted(layout.delimiter)} needs quotes.`;
      return {
        line,
        text,
        problem: `The header has ${requiredCells} cells, and this row has ${cells.length}. ${advice}`,
      };
    }
    if (format === "pail-csv") return { line, text, fields: toFields(names, exportedValues(row)) };
    return {
      line,
      text,
      fields: toFields(
        names,
        cells.map((cell) => cell || undefined),
      ),
      needsTypes: true,
    };
  }

  return {
    push: (chunk) => rows.push(lines.push(chunk)).flatMap(toEntries),
    end: () => [...rows.push(lines.end()), ...rows.end()].flatMap(toEntries),
    header: () => header?.text,
  };
}

function toFields(names: readonly string[], values: readonly unknown[]): EntryFields {
  // On an ordinary object, assigning to `__proto__` would not create a field.
  const fields: EntryFields = names.includes("__proto__") ? Object.create(null) : {};
  names.forEach((name, index) => {
    if (values[index] !== undefined) fields[name] = values[index];
  });
  return fields;
}

/** Turns the cells of a header into unique field names. */
function columnNames(cells: readonly string[], { keepCase }: ReadOptions, note: AddNote): string[] {
  const taken = new Set<string>();
  const copies = new Map<string, number>();
  return cells.map((cell, index) => {
    const written = cell.replace(/\s+/g, " ").trim().normalize() || `column_${index + 1}`;
    const lower = written.toLowerCase();
    const base = CANONICAL_NAMES.get(lower) ?? (keepCase ? written : lower);
    if (base !== written && !keepCase) {
      const advice = "Use the new names in fieldsets and queries, or pass --keep-case to keep them as written.";
      note("case", `Column names were changed to lower case: ${quoted(written)} is ${quoted(base)}. ${advice}`);
    }
    let name = base;
    while (taken.has(name)) {
      const copy = (copies.get(base) ?? 1) + 1;
      copies.set(base, copy);
      // The suffix follows a dot, so that a fieldset that hides the name also hides its duplicates.
      name = `${base}.${copy}`;
    }
    if (name !== base)
      note("twice", `Two columns are named ${quoted(base)}. The later one was renamed to ${quoted(name)}.`);
    taken.add(name);
    return name;
  });
}
