/** Everything that `pail query` prints is rows. Their text is other people's, so each format makes it harmless. */
import stringWidth from "string-width";
import { printable } from "../../core/terminal.js";

/** A Map keeps the order of names such as "2", and any name is safe in it. */
export type Row = ReadonlyMap<string, unknown>;

export function textOf(value: unknown): string {
  if (value === undefined || value === null) return "";
  return typeof value === "string" ? value : JSON.stringify(value);
}

export function columnsOf(rows: readonly Row[]): string[] {
  const names = new Set<string>();
  for (const row of rows) for (const name of row.keys()) names.add(name);
  return [...names];
}

/** `printable` writes \uXXXX, which JSON reads back as the same character. */
export function jsonLine(row: Row): string {
  return printable(JSON.stringify(Object.fromEntries(row)));
}

export function csvLine(values: readonly unknown[]): string {
  return `${values.map(csvCell).join(",")}\n`;
}

function csvCell(value: unknown): string {
  const raw = textOf(value);
  const text = raw.replace(/[^\n\t]+/g, printable);
  // A spreadsheet runs a cell that starts so, even in quotes. It shows one that starts with an apostrophe as text.
  const guarded = typeof value === "string" && /^\s*[=+\-@＝＋－＠]|^[\t\n]/.test(raw) ? `'${text}` : text;
  return /[",;\t\n]|^\s|\s$/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}

/** One long value is left to stick out, and does not widen its whole column. */
const WIDEST_PADDING = 48;

/**
 * Gives a function that lays out lines of cells in columns, numbers to the right. The columns only ever widen, so a
 * table can be printed a part at a time.
 */
export function tableLayout(): (lines: readonly (readonly unknown[])[]) => string[] {
  const widths: number[] = [];
  const numeric: boolean[] = [];
  return (lines) => {
    const texts = lines.map((line) =>
      line.map((value, column) => {
        const text = printable(textOf(value));
        numeric[column] ||= typeof value === "number";
        const width = stringWidth(text.slice(0, 4 * WIDEST_PADDING));
        widths[column] = Math.max(widths[column] ?? 0, Math.min(width, WIDEST_PADDING));
        return { text, width };
      }),
    );
    return texts.map((line) =>
      line
        .map(({ text, width }, column) => {
          const padding = " ".repeat(Math.max(0, (widths[column] ?? 0) - width));
          return numeric[column] ? padding + text : text + padding;
        })
        .join("  ")
        .trimEnd(),
    );
  };
}
