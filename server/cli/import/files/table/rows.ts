/**
 * RFC 4180 rows. CSV libraries lose their place after a quote that is never closed; here that costs one line,
 * which is reported with its number and its text.
 */
import { type Bad, MAX_RECORD_LENGTH, type Source, TOO_LONG } from "../entry.js";

export type Row = Source & { cells: string[] };

export interface RowReader {
  push(lines: Source[]): (Row | Bad)[];
  end(): (Row | Bad)[];
}

/** A row in the making. `quoted` is the text so far of a cell whose closing quote is still to come. */
interface OpenRow {
  lines: Source[];
  length: number;
  cells: string[];
  quoted?: string;
}

const MAX_LINES_IN_ROW = 5000;
const UNCLOSED = 'A quoted cell is not closed properly. Inside quotes, a quote is written twice ("").';

export function readRows(delimiter: string): RowReader {
  let partial: OpenRow | undefined;
  // A quote left open before this line would fail as the last one did. Trying each anew would take quadratic time.
  let hopelessBefore = 0;

  function read(lines: Source[], last: boolean): (Row | Bad)[] {
    const rows: (Row | Bad)[] = [];
    const stack = lines.toReversed();
    const giveUp = ({ lines: [first, ...rest] }: OpenRow): void => {
      partial = undefined;
      hopelessBefore = rest.at(-1)?.line ?? hopelessBefore;
      stack.push(...rest.reverse());
      // Many TSV files know no quoting, and have quotes as plain text.
      if (first) rows.push(delimiter === "\t" ? unquotedRow(first, delimiter) : { ...first, problem: UNCLOSED });
    };
    while (stack.length > 0 || (last && partial)) {
      const source = stack.pop();
      if (!source) giveUp(partial as OpenRow);
      else if (!partial && source.text.length > MAX_RECORD_LENGTH) rows.push({ ...source, problem: TOO_LONG });
      else if (!partial && !source.text.includes('"')) rows.push(unquotedRow(source, delimiter));
      else {
        const row: OpenRow = partial ?? { lines: [], length: 0, cells: [] };
        row.lines.push(source);
        row.length += source.text.length;
        partial = row;
        if (row.length > MAX_RECORD_LENGTH || row.lines.length > MAX_LINES_IN_ROW) giveUp(row);
        else if (!scan(source.text, delimiter, row)) giveUp(row);
        else if (row.quoted === undefined) {
          const text = row.lines.map((part) => part.text).join("\n");
          rows.push({ line: source.line - row.lines.length + 1, text, cells: row.cells });
          partial = undefined;
        } else if (source.line < hopelessBefore) giveUp(row);
      }
    }
    return rows;
  }

  return { push: (lines) => read(lines, false), end: () => read([], true) };
}

function unquotedRow({ line, text }: Source, delimiter: string): Row {
  return { line, text, cells: text.split(delimiter).map((cell) => cell.trim()) };
}

/** Adds a line's cells to the row. False if text follows a closing quote. */
function scan(text: string, delimiter: string, row: OpenRow): boolean {
  const cellEnd = (from: number): number => {
    const index = text.indexOf(delimiter, from);
    return index < 0 ? text.length : index;
  };
  for (let at = 0; at <= text.length; ) {
    if (row.quoted === undefined) {
      const end = cellEnd(at);
      const cell = text.slice(at, end).trim();
      if (cell[0] === '"') row.quoted = "";
      else row.cells.push(cell);
      at = (row.quoted === undefined ? end : text.indexOf('"', at)) + 1;
      continue;
    }
    const quote = text.indexOf('"', at);
    if (quote < 0) {
      row.quoted += `${text.slice(at)}\n`;
      break;
    }
    if (text[quote + 1] === '"') {
      row.quoted += text.slice(at, quote + 1);
      at = quote + 2;
      continue;
    }
    const end = cellEnd(quote + 1);
    if (text.slice(quote + 1, end).trim() !== "") return false;
    row.cells.push(row.quoted + text.slice(at, quote));
    row.quoted = undefined;
    at = end + 1;
  }
  return true;
}
