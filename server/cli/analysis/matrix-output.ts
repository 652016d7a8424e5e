import picocolors from "picocolors";
import stringWidth from "string-width";
import { printable } from "../../core/terminal.js";
import type { AccessMatrix, Cell } from "../../policy/analysis/matrix.js";

const GAP = "  ";

/** Columns that do not fit the width continue in a further table, and conditions stand in footnotes. */
export function matrixText({ by, columns, rows }: AccessMatrix, width: number, colored: boolean): string {
  if (rows.length === 0) return `The workspace has no ${by}s yet.\n`;
  const { bold, dim, green, yellow } = picocolors.createColors(colored);
  const tints = { all: green, some: yellow, none: dim };
  const footnotes = [...new Set(rows.flatMap(({ cells }) => cells.map(footnoteText)))].filter((text) => text !== "");
  const labelOf = (cell: Cell): string => {
    const number = footnotes.indexOf(footnoteText(cell)) + 1;
    return number > 0 ? `${cell.access} [${number}]` : cell.access;
  };
  const drawn = (title: string, texts: string[], tint: (text: string, row: number) => string): RenderedColumn => {
    const size = Math.max(title.length, ...texts.map((text) => stringWidth(text)));
    const padded = (text: string, shown: string): string => shown + " ".repeat(size - stringWidth(text));
    return { size, lines: [padded(title, bold(title)), ...texts.map((text, row) => padded(text, tint(text, row)))] };
  };
  const names = drawn(
    by,
    rows.map(({ name }) => printable(name)),
    String,
  );

  const panels: RenderedColumn[][] = [];
  const unread: string[] = [];
  for (const [index, { table, bucket }] of columns.entries()) {
    const cells = rows.flatMap((row) => row.cells[index] ?? []);
    if (cells.every(({ access }) => access === "none")) {
      unread.push(bucket ?? table);
      continue;
    }
    const column = drawn(bucket ?? table, cells.map(labelOf), (text, row) => tints[cells[row]?.access ?? "none"](text));
    const last = panels.at(-1);
    if (last && last.reduce((sum, { size }) => sum + size + GAP.length, column.size) <= width) last.push(column);
    else panels.push([names, column]);
  }
  const blocks = [
    ...panels.map((panel) =>
      names.lines.map((_, line) =>
        panel
          .map(({ lines }) => lines[line])
          .join(GAP)
          .trimEnd(),
      ),
    ),
    footnotes.map((text, index) => `[${index + 1}] ${printable(text)}`),
    unread.length > 0 ? [`No ${by} can read ${unread.join(", ")}.`] : [],
  ];
  return `${blocks.flatMap((lines) => (lines.length > 0 ? [lines.join("\n")] : [])).join("\n\n")}\n`;
}

interface RenderedColumn {
  size: number;
  lines: string[];
}

function footnoteText({ condition, hiddenFields }: Cell): string {
  return [condition ?? [], hiddenFields.length > 0 ? `without ${hiddenFields.join(", ")}` : []].flat().join("; ");
}
