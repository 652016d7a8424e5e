import picocolors from "picocolors";
import stringWidth from "string-width";
import { printable } from "../../app/terminal.js";
import { describeAssumptions } from "../../policy/analysis/assumptions.js";
import { type AccessMatrix, type Cell, describeUnknownCell } from "../../policy/analysis/matrix.js";
import { formatList } from "../../policy/lint/message-text.js";

const GAP = "  ";
const MAX_BUILT_IN_NAMES = 12;

/**
 * Renders the access matrix for a terminal. The cells' conditions are given in footnotes. If the table does not fit in
 * `width`, columns with the same cells are merged, and those that still do not fit continue in another table below.
 */
export function matrixText(matrix: AccessMatrix, width: number, colored: boolean): string {
  const { by, rows, notes = [] } = matrix;
  if (rows.length === 0) return `The workspace has no ${by}s yet.\n`;
  const { bold } = picocolors.createColors(colored);
  const tables = [...new Set(rows.map(({ environment }) => environment))].map((environment) => {
    const heading = environment === undefined ? "" : `${bold(`In ${printable(environment)}:`)}\n`;
    const inEnvironment = rows.filter((row) => row.environment === environment);
    return heading + environmentText({ ...matrix, rows: inEnvironment }, width, colored);
  });
  return [...tables, ...notes.map((note) => `note: ${printable(note)}\n`)].join("\n");
}

function environmentText({ by, columns, rows }: AccessMatrix, width: number, colored: boolean): string {
  const { bold, dim, green, magenta, yellow } = picocolors.createColors(colored);
  const colors = { all: green, some: yellow, none: dim, unknown: magenta };
  const footnotes = [...new Set(rows.flatMap(({ cells }) => cells.map(footnoteText)))].filter((text) => text !== "");
  const footnoteNumbers = new Map(footnotes.map((text, index) => [text, index + 1]));
  const cellLabel = (cell: Cell): string => {
    const number = footnoteNumbers.get(footnoteText(cell)) ?? 0;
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

  const shown: ShownColumn[] = [];
  const unreadableNames: string[] = [];
  // An unknown policy leaves every bucket in doubt, and a column for each would bury the rest.
  const doubtfulNames: string[] = [];
  const doubtfulRows = new Set<string>();
  for (const [index, { table, bucket }] of columns.entries()) {
    const cells = rows.flatMap((row) => row.cells[index] ?? []);
    if (cells.every(({ access, assumptions }) => access === "none" && !assumptions)) {
      unreadableNames.push(bucket ?? table);
      continue;
    }
    if (
      cells.every(({ access, examinedAccess, assumptions }) => (examinedAccess ?? access) === "none" && !assumptions)
    ) {
      doubtfulNames.push(bucket ?? table);
      for (const [row, cell] of cells.entries())
        if (cell.access === "unknown")
          doubtfulRows.add(`${rows[row]?.name} [${footnoteNumbers.get(footnoteText(cell))}]`);
      continue;
    }
    shown.push({ names: [bucket ?? table], cells });
  }
  const render = ({ names, cells }: ShownColumn): RenderedColumn =>
    renderColumn(columnTitle(names), cells.map(cellLabel), (text, row) => colors[cells[row]?.access ?? "none"](text));
  const fits = splitIntoPanels(nameColumn, shown.map(render), width).length <= 1;
  const merged = fits ? shown : mergeEqualColumns(shown, cellLabel);
  const panels = splitIntoPanels(nameColumn, merged.map(render), width);
  const hasTable = panels.length > 0;
  const blocks = [
    ...panels.map((panel) =>
      nameColumn.lines.map((_, line) =>
        panel
          .map(({ lines }) => lines[line])
          .join(GAP)
          .trimEnd(),
      ),
    ),
    merged.flatMap(({ names }) => describeMergedColumn(names, width)),
    doubtfulNames.length > 0
      ? [
          printable(
            `It is unknown whether ${[...doubtfulRows].join(", ")} can read ${listBuckets(doubtfulNames, hasTable)}.`,
          ),
        ]
      : [],
    footnotes.map((text, index) => `[${index + 1}] ${printable(text)}`),
    unreadableNames.length > 0 ? [`No ${by} can read ${printable(listBuckets(unreadableNames, hasTable))}.`] : [],
  ];
  return `${blocks.flatMap((lines) => (lines.length > 0 ? [lines.join("\n")] : [])).join("\n\n")}\n`;
}

function columnTitle([first = "", ...others]: readonly string[]): string {
  return printable(others.length > 0 ? `${first} +${others.length}` : first);
}

/** Lists the other buckets of a merged column, on as many lines as they need. */
function describeMergedColumn(names: readonly string[], width: number): string[] {
  if (names.length === 1) return [];
  const sentence = `The column ${columnTitle(names)} also stands for ${formatList(names.slice(1), "and", names.length)}.`;
  const lines: string[] = [];
  for (const word of printable(sentence).split(" ")) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length < width) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(last === undefined ? word : GAP + word);
  }
  return lines;
}

function mergeEqualColumns(columns: readonly ShownColumn[], cellLabel: (cell: Cell) => string): ShownColumn[] {
  const merged = new Map<string, ShownColumn>();
  for (const { names, cells } of columns) {
    const key = cells.map(cellLabel).join();
    const column = merged.get(key) ?? { names: [], cells };
    column.names.push(...names);
    merged.set(key, column);
  }
  return [...merged.values()];
}

/** A panel is one table that fits the width. Each panel starts with the column of names. */
function splitIntoPanels(names: RenderedColumn, columns: readonly RenderedColumn[], width: number): RenderedColumn[][] {
  const panels: RenderedColumn[][] = [];
  for (const column of columns) {
    const lastPanel = panels.at(-1);
    if (lastPanel && lastPanel.reduce((sum, { size }) => sum + size + GAP.length, column.size) <= width)
      lastPanel.push(column);
    else panels.push([names, column]);
  }
  return panels;
}

/** Grail has so many built-in buckets that their names would bury those that the reader knows. */
function listBuckets(names: readonly string[], hasTable: boolean): string {
  const custom = names.filter((name) => !/^(default|dt)_/.test(name));
  const builtInCount = names.length - custom.length;
  const builtIn = `any of ${builtInCount} built-in buckets${hasTable ? " that have no column above" : ""}`;
  const items = builtInCount <= MAX_BUILT_IN_NAMES ? names : [...custom, builtIn];
  return formatList(items, "or", items.length);
}

/** The cells that one or more buckets share. */
interface ShownColumn {
  names: string[];
  cells: readonly Cell[];
}

interface RenderedColumn {
  size: number;
  lines: string[];
}

function footnoteText(cell: Cell): string {
  const { condition, hiddenFields, assumptions, dependsOn } = cell;
  const hidden = hiddenFields.length > 0 ? `without ${hiddenFields.join(", ")}` : [];
  const assumed = assumptions ? `assuming that ${describeAssumptions(assumptions)}` : [];
  return [dependsOn ? describeUnknownCell(cell) : [], condition ?? [], hidden, assumed].flat().join("; ");
}
