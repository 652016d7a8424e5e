/** Aligns rows in columns for a terminal. It is apart from rows.ts because `string-width` is slow to load. */
import stringWidth from "string-width";
import { printable } from "../../app/terminal.js";
import { cellText } from "./rows.js";

/** A value that is wider than this overflows its column, instead of widening the column for every row. */
const MAX_COLUMN_WIDTH = 48;

/**
 * Returns a function that aligns lines of cells in columns, with numbers on the right. It remembers the widths between
 * calls and only ever increases them, so a table can be printed one page at a time.
 */
export function tableLayout(): (lines: readonly (readonly unknown[])[]) => string[] {
  const widths: number[] = [];
  const numeric: boolean[] = [];
  return (lines) => {
    const texts = lines.map((line) =>
      line.map((value, column) => {
        const text = printable(cellText(value));
        numeric[column] ||= typeof value === "number";
        const width = stringWidth(text.slice(0, 4 * MAX_COLUMN_WIDTH));
        widths[column] = Math.max(widths[column] ?? 0, Math.min(width, MAX_COLUMN_WIDTH));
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
