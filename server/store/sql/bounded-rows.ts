/**
 * Reads a statement's rows one at a time, so that a result can be abandoned before it fills the heap.
 *
 * For example, a page of 1,000 records of 5 MB each has a `maxBytes` of 16 MB. The fourth row takes it past that size,
 * so the result ends there and the statement is cancelled. `takeRows` then returns three rows, and says that more follow.
 */
import type pg from "pg";
import type { ResponseBudget } from "../../core/response-budget.js";
import { createQuery, type SqlStatement, type TextRow } from "./statement.js";

export interface RowReaderOptions {
  budget: ResponseBudget | undefined;
  /** Called when the remaining rows are not wanted, with the rows so far or the error of the budget. */
  onAbandon(outcome: { rows: TextRow[] } | { error: unknown }): void;
}

/** Resolves when the statement has ended. If `onAbandon` is called first, the rows that arrive later are dropped. */
export function readBoundedRows(
  client: pg.ClientBase,
  statement: SqlStatement,
  { budget, onAbandon }: RowReaderOptions,
): Promise<TextRow[]> {
  const { maxBytes = Number.POSITIVE_INFINITY } = statement;
  const rows: TextRow[] = [];
  let bytes = 0;
  let abandoned = false;
  function addRow(row: TextRow): void {
    if (abandoned) return;
    const size = rowBytes(row);
    bytes += size;
    rows.push(row);
    abandoned = bytes > maxBytes && rows.length > 1;
    try {
      if (abandoned) onAbandon({ rows });
      else budget?.countRead(size);
    } catch (error) {
      abandoned = true;
      onAbandon({ error });
    }
  }
  return new Promise((resolve, reject) => {
    // With a listener for rows and no callback, pg does not collect the rows itself.
    const query = createQuery(statement).on("row", addRow).on("error", reject);
    client.query(query.on("end", () => resolve(rows)));
  });
}

/** Applies the bounds of `readBoundedRows` to rows that came from elsewhere, such as segments. */
export function boundRows<Row extends TextRow>(
  rows: readonly Row[],
  maxBytes: number,
  budget: ResponseBudget | undefined,
): Row[] {
  let bytes = 0;
  for (const [index, row] of rows.entries()) {
    const size = rowBytes(row);
    bytes += size;
    if (bytes > maxBytes && index > 0) return rows.slice(0, index + 1);
    budget?.countRead(size);
  }
  return [...rows];
}

/** Tells whether a statement's rows ended because of its `maxBytes`. The last row then only shows that more follow. */
export function endedBySize(rows: readonly TextRow[], maxBytes: number): boolean {
  return rows.length > 1 && rows.reduce((bytes, row) => bytes + rowBytes(row), 0) > maxBytes;
}

/** Returns the rows to keep from a statement that had this `maxBytes`, and asked for one row more than `limit`. */
export function takeRows<Row extends TextRow>(
  rows: readonly Row[],
  limit: number,
  maxBytes: number,
): { rows: Row[]; hasMore: boolean } {
  const count = endedBySize(rows, maxBytes) ? Math.min(rows.length - 1, limit) : limit;
  return { rows: rows.slice(0, count), hasMore: rows.length > count };
}

/** Counts a character as one byte, because measuring UTF-8 would mean reading the whole text again. */
function rowBytes(row: TextRow): number {
  let bytes = 0;
  for (const column of row) bytes += column?.length ?? 0;
  return bytes;
}
