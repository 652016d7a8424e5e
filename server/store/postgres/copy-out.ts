/**
 * Reads a query's rows in the binary format of COPY. This is the only way to get bytes from the driver without turning
 * them into text and back, which takes several times as long.
 */
import type { SqlStatement } from "../sql/statement.js";

const HEADER_BYTES = 19;
/** A row starts with the number of its columns. The output ends with these two bytes alone. */
const COLUMN_COUNT_BYTES = 2;

/** In a row, each column's bytes follow their length. */
export const LENGTH_BYTES = 4;

/**
 * Passes each row's columns to `onRow`, in a buffer that is valid only during the call. `query` can have no parameters.
 * If `onRow` throws, it gets no more rows, and the error is thrown once the statement has ended.
 */
export async function copyOut(
  run: (statement: SqlStatement) => Promise<unknown>,
  query: string,
  onRow: (columns: Buffer) => void,
): Promise<void> {
  let skippedBytes = HEADER_BYTES + COLUMN_COUNT_BYTES;
  let isWanted = true;
  let failure: { error: unknown } | undefined;
  function onCopyData(message: Buffer): void {
    if (!isWanted || failure || message.length <= skippedBytes) return;
    try {
      onRow(message.subarray(skippedBytes));
    } catch (error) {
      failure = { error };
    }
    skippedBytes = COLUMN_COUNT_BYTES;
  }
  try {
    await run({ text: `COPY (${query}) TO STDOUT (FORMAT binary)`, onCopyData });
  } finally {
    // A statement that was cancelled may still deliver rows.
    isWanted = false;
  }
  if (failure) throw failure.error;
}
