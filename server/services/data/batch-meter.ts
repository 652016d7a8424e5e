/**
 * Bounds the memory of writes while their records are prepared. The size of the body does not, because flattening
 * repeats a long name for every field below it, so that 4 kB can become 500 kB.
 */
import { setImmediate } from "node:timers/promises";
import { limitExceeded } from "../../core/errors.js";
import type { Release } from "../../core/fair-queue.js";
import type { Database } from "../../store/postgres/database.js";

/** A batch grows past this size only in its user's turn. */
const SMALL_BATCH_BYTES = 256 * 1024;
const BYTES_BEFORE_YIELDING = 4 * 1024 * 1024;

/** Counts the JSON of one record. Returns a promise if the batch must wait before it goes on. */
export type BatchMeter = (json: string) => Promise<void> | undefined;

/** Runs `write`, which must pass each record of its batch to the meter. */
export async function withBatchMeter<T>(db: Database, write: (meter: BatchMeter) => Promise<T>): Promise<T> {
  const { batchBytes } = db.limits;
  let bytes = 0;
  let nextPause = SMALL_BATCH_BYTES;
  let release: Release | undefined;
  async function pause(): Promise<void> {
    nextPause = bytes + BYTES_BEFORE_YIELDING;
    if (release) await setImmediate();
    else release = await db.admitLargeBatch();
  }
  try {
    return await write((json) => {
      bytes += json.length;
      if (bytes > batchBytes)
        throw limitExceeded(
          "batchBytes",
          batchBytes,
          "The batch is too large once it is flattened. Send less at a time",
        );
      return bytes > nextPause ? pause() : undefined;
    });
  } finally {
    release?.();
  }
}
