/**
 * Formats the rows that `pail query` prints. Their text comes from logs and cannot be trusted, so each format escapes
 * terminal control characters, and CSV also disarms spreadsheet formulas.
 */
import { printable } from "../../app/terminal.js";
import { csvCell } from "../../core/csv-cell.js";

/** A row is a Map because an object would reorder names such as "2", and would treat `__proto__` specially. */
export type OutputRow = ReadonlyMap<string, unknown>;

export function cellText(value: unknown): string {
  if (value === undefined || value === null) return "";
  return typeof value === "string" ? value : JSON.stringify(value);
}

export function columnNames(rows: readonly OutputRow[]): string[] {
  const names = new Set<string>();
  for (const row of rows) for (const name of row.keys()) names.add(name);
  return [...names];
}

/** `printable` escapes control characters as \uXXXX, which a JSON parser reads back as the same characters. */
export function jsonLine(row: OutputRow): string {
  return printable(JSON.stringify(Object.fromEntries(row)));
}

export function csvLine(values: readonly unknown[]): string {
  return `${values.map(csvCell).join(",")}\n`;
}
