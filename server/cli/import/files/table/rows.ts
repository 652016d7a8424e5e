/**
 * Splits lines into the rows and cells of RFC 4180. A quoted cell may span several lines.
 *
 * CSV libraries lose their place after a quote that is never closed. This parser reports the line on which that row
 * began, with its number and text, and then parses the following lines again. So here line 1 is bad, and lines 2 and 3
 * are still rows:
 *
 *   1,"never closed
 *   2,b
 *   3,c
 */
import { type BadLine, MAX_RECORD_LENGTH, RECORD_TOO_LONG, type SourceText } from "../entry.js";

export type CsvRow = SourceText & { cells: string[] };

export interface RowReader {
  push(lines: SourceText[]): (CsvRow | BadLine)[];
  end(): (CsvRow | BadLine)[];
}

/** A row that is not complete yet. `quoted` is the text so far of a cell whose closing quote has not been seen. */
interface PartialRow {
  lines: SourceText[];
  length: number;
  cells: string[];
  quoted?: string;
}

const MAX_LINES_IN_ROW = 5000;
const UNCLOSED_QUOTE = 'A quoted cell is not closed properly. Inside quotes, a quote is written twice ("").';

export function readRows(delimiter: string): RowReader {
  let partial: PartialRow | undefined;
  // The search for a closing quote has already failed up to this line. A quote that is left open on an earlier line
  // would fail in the same way, and searching again for each one would take quadratic time.
  let searchedUpToLine = 0;

  function read(lines: SourceText[], atEndOfFile: boolean): (CsvRow | BadLine)[] {
    const rows: (CsvRow | BadLine)[] = [];
    const unreadLines = lines.toReversed();
    // Reports the row's first line, and puts its other lines back to be parsed again.
    const abandonRow = ({ lines: [first, ...rest] }: PartialRow): void => {
      partial = undefined;
      searchedUpToLine = rest.at(-1)?.line ?? searchedUpToLine;
      unreadLines.push(...rest.reverse());
      // Many TSV files do not use quoting, so their quotes are ordinary text.
      if (first) rows.push(delimiter === "\t" ? unquotedRow(first, delimiter) : { ...first, problem: UNCLOSED_QUOTE });
    };
    while (unreadLines.length > 0 || (atEndOfFile && partial)) {
      const source = unreadLines.pop();
      if (!source) abandonRow(partial as PartialRow);
      else if (!partial && source.text.length > MAX_RECORD_LENGTH) rows.push({ ...source, problem: RECORD_TOO_LONG });
      else if (!partial && !source.text.includes('"')) rows.push(unquotedRow(source, delimiter));
      else {
        const row: PartialRow = partial ?? { lines: [], length: 0, cells: [] };
        row.lines.push(source);
        row.length += source.text.length;
        partial = row;
        if (row.length > MAX_RECORD_LENGTH || row.lines.length > MAX_LINES_IN_ROW) abandonRow(row);
        else if (!appendCells(source.text, delimiter, row)) abandonRow(row);
        else if (row.quoted === undefined) {
          const text = row.lines.map((part) => part.text).join("\n");
          rows.push({ line: source.line - row.lines.length + 1, text, cells: row.cells });
          partial = undefined;
        } else if (source.line < searchedUpToLine) abandonRow(row);
      }
    }
    return rows;
  }

  return { push: (lines) => read(lines, false), end: () => read([], true) };
}

function unquotedRow({ line, text }: SourceText, delimiter: string): CsvRow {
  return { line, text, cells: text.split(delimiter).map((cell) => cell.trim()) };
}

/** Adds the cells of one line to the row. Returns false if text follows a closing quote, which is malformed. */
function appendCells(text: string, delimiter: string, row: PartialRow): boolean {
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
