import picocolors from "picocolors";
import stringWidth from "string-width";
import { printable } from "../../app/terminal.js";
import { describeAssumptions } from "../../policy/analysis/assumptions.js";
import type { AccessMatrix, Cell } from "../../policy/analysis/matrix.js";

const GAP = "  ";

/**
 * Renders the access matrix for a terminal. Columns that do not fit in `width` continue in another table below, and the
 * cells' conditions are given in footnotes.
 */
export function matrixText({ by, columns, rows }: AccessMatrix, width: number, colored: boolean): string {
  if (rows.length === 0) return `The workspace has no ${by}s yet.\n`;
  const { bold, dim, green, yellow } = picocolors.createColors(colored);
  const colors = { all: green, some: yellow, none: dim };
  const footnotes = [...new Set(rows.flatMap(({ cells }) => cells.map(footnoteText)))].filter((text) => text !== "");
  const cellLabel = (cell: Cell): string => {
    const number = footnotes.indexOf(footnoteText(cell)) + 1;
    return number > 0 ? `${cell.access} [${number}]` : cell.access;
  };
  const renderColumn = (
    title: string,
    texts: string[],
    colorize: (text: string, row: number) => string,
  ): RenderedColumn => {
    const size = Math.max(title.length, ...texts.map((text) => stringWidth(text)));
    const padded = (text: string, shown: string): string => shown + " ".repeat(size - stringWidth(text));
    return {
      size,
      lines: [padded(title, bold(title)), ...texts.map((text, row) => padded(text, colorize(text, row)))],
    };
  };
  const nameColumn = renderColumn(
    by,
    rows.map(({ name }) => printable(name)),
    String,
  );

  // A panel is one table that fits the width. Each panel starts with the column of names.
  const panels: RenderedColumn[][] = [];
  const unreadableNames: string[] = [];
  for (const [index, { table, bucket }] of columns.entries()) {
    const cells = rows.flatMap((row) => row.cells[index] ?? []);
    if (cells.every(({ access, assumptions }) => access === "none" && !assumptions)) {
      unreadableNames.push(bucket ?? table);
      continue;
    }
    const column = renderColumn(bucket ?? table, cells.map(cellLabel), (text, row) =>
      colors[cells[row]?.access ?? "none"](text),
    );
    const lastPanel = panels.at(-1);
    if (lastPanel && lastPanel.reduce((sum, { size }) => sum + size + GAP.length, column.size) <= width)
      lastPanel.push(column);
    else panels.push([nameColumn, column]);
  }
  const blocks = [
    ...panels.map((panel) =>
      nameColumn.lines.map((_, line) =>
        panel
          .map(({ lines }) => lines[line])
          .join(GAP)
          .trimEnd(),
      ),
    ),
    footnotes.map((text, index) => `[${index + 1}] ${printable(text)}`),
    unreadableNames.length > 0 ? [`No ${by} can read ${unreadableNames.join(", ")}.`] : [],
  ];
  return `${blocks.flatMap((lines) => (lines.length > 0 ? [lines.join("\n")] : [])).join("\n\n")}\n`;
}

interface RenderedColumn {
  size: number;
  lines: string[];
}

function footnoteText({ condition, hiddenFields, assumptions }: Cell): string {
  const hidden = hiddenFields.length > 0 ? `without ${hiddenFields.join(", ")}` : [];
  const assumed = assumptions ? `assuming that ${describeAssumptions(assumptions)}` : [];
  return [condition ?? [], hidden, assumed].flat().join("; ");
}
