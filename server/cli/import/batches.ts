/**
 * Uploads a file in batches, in such a way that running the import again stores nothing twice. The only state is the
 * idempotency keys that the server remembers.
 *
 * A key consists of a prefix that identifies the import (see plan.ts), and the position in the file at which the batch starts. A
 * batch's size is a power of two that divides that position, so every run cuts the file at compatible places.
 *
 * If the server reports that a key was used for other records, either an earlier run saw a shorter file or the file has
 * changed. To tell which, the batch is halved until the server recognises it as a repeat. These attempts store nothing,
 * because the key is already used. For example, a file of 6 records is imported, and then grows to 8:
 *
 *   first run    HASH:0  records 0-3  stored
 *                HASH:4  records 4-5  stored
 *   second run   HASH:0  records 0-7  conflict, so the batch is halved
 *                HASH:0  records 0-3  repeated
 *                HASH:4  records 4-7  conflict, so the batch is halved
 *                HASH:4  records 4-5  repeated
 *                HASH:6  records 6-7  stored
 *
 * If even a batch of one record conflicts, either a stack trace has grown (see unfinished-trace.ts) or the file has
 * changed.
 */
import { Readable } from "node:stream";
import { setImmediate } from "node:timers/promises";
import { PailError } from "../../core/errors.js";
import type { BadLine } from "./files/entry.js";
import type { ImportItem, PreparedRecord } from "./files/record.js";
import type { SendBatch } from "./send.js";
import { completeTrace } from "./unfinished-trace.js";

export interface ImportCounts {
  /** Records that this run stored. */
  stored: number;
  /** Records that an earlier run had stored with the same content. */
  repeated: number;
  /** Records whose lines an earlier run had stored with other content, which `--keep-earlier` left in place. */
  kept: number;
}

export interface UploadJob {
  /** Two runs are the same import if they have the same prefix. */
  keyPrefix: string;
  send: SendBatch;
  keepEarlier: boolean;
  tally: ImportCounts;
  /** Is told the first line of each stack trace that an earlier run stored in part. It is given only for log files. */
  onTraceCompleted?: (line: number) => void;
  /** Receives each bad line. If this is absent, the first bad line ends the upload with an error. */
  skip?: (bad: BadLine) => void;
}

const MAX_BATCH_ITEMS = 4096;
/** The greatest length of a batch, in UTF-16 code units. Each takes at most three bytes in the request. */
const MAX_BATCH_LENGTH = 4 * 1024 * 1024;
/** A chunk holds the records of about 64 KiB of the file, so this is enough for the largest batch. */
const READ_AHEAD_CHUNKS = 64;

export function badLineError({ line, problem }: BadLine): PailError {
  return new PailError("BAD_USER_INPUT", problem, { line, skippable: true });
}

export async function upload(items: AsyncIterable<ImportItem[]>, job: UploadJob): Promise<void> {
  const { keyPrefix, send, skip, tally } = job;
  const pending: ImportItem[] = [];
  let position = 0;
  let keyPosition = 0;

  function markAsBad(item: ImportItem, bad: BadLine): void {
    if (!skip) throw badLineError(bad);
    pending[pending.indexOf(item)] = bad;
  }

  /** Sends the next batch, and returns how many of the pending items are now dealt with. */
  async function sendBatch(): Promise<number> {
    const largest = batchSize(pending, position);
    let conflictingSize: number | undefined;
    for (let size = largest; size >= 1; ) {
      const records = pending.slice(0, size).filter(isPrepared);
      if (records.length === 0 && conflictingSize !== undefined && job.keepEarlier) break;
      if (records.length === 0) return size;
      const outcome = await send(`${keyPrefix}:${keyPosition}`, records);
      if (outcome.kind === "stored" || outcome.kind === "repeated") {
        tally[outcome.kind] += records.length;
        return size;
      }
      if (outcome.kind === "refused") {
        for (const [index, bad] of outcome.problems) markAsBad(records[index] as PreparedRecord, bad);
      } else if (outcome.kind === "too large" && size === 1) {
        const { line, text } = records[0] as PreparedRecord;
        markAsBad(records[0] as PreparedRecord, { line, text, problem: outcome.message });
      } else {
        if (outcome.kind === "conflict") conflictingSize ??= size;
        size /= 2;
      }
    }
    const completedSize = await completeLastTrace(conflictingSize ?? 0);
    if (completedSize) return completedSize;
    const batch = pending.slice(0, conflictingSize);
    if (!job.keepEarlier) throw fileChangedError(batch);
    tally.kept += batch.filter(isPrepared).length;
    return batch.length;
  }

  /** Looks for a batch that was stored while its last stack trace was unfinished, and returns the batch's size. */
  async function completeLastTrace(largest: number): Promise<number | undefined> {
    // An earlier run's last batch is usually small, and small batches are the cheapest to try.
    for (let size = 1; job.onTraceCompleted && size <= largest; size *= 2) {
      const records = pending.slice(0, size).filter(isPrepared);
      const completed = await completeTrace(send, `${keyPrefix}:${keyPosition}`, records);
      if (!completed) continue;
      tally.repeated += records.length + completed.repeated;
      tally.stored += completed.stored;
      if (completed.stored > 0) job.onTraceCompleted((records.at(-1) as PreparedRecord).line);
      return size;
    }
    return undefined;
  }

  async function uploadNextBatch(): Promise<void> {
    const batch = pending.splice(0, await sendBatch());
    for (const item of batch) if (!isPrepared(item)) skip?.(item);
    position += batch.length;
    // A batch of only bad lines is not sent, so its key is still unused and the next batch takes that key. A later run
    // that sends a larger batch from the same position then finds the key used, as it must.
    if (batch.some(isPrepared) || position % MAX_BATCH_ITEMS === 0) keyPosition = position;
  }

  // The stream reads ahead while a batch is on its way, so that the file is parsed while the server stores the batch.
  const chunks: AsyncIterable<ImportItem[]> = Readable.from(yieldingToEventLoop(items), {
    highWaterMark: READ_AHEAD_CHUNKS,
  });
  for await (const chunk of chunks) {
    for (const item of chunk) {
      if (!isPrepared(item) && !skip) throw badLineError(item);
      pending.push(item);
    }
    while (pending.length >= MAX_BATCH_ITEMS || totalLength(pending) > MAX_BATCH_LENGTH) await uploadNextBatch();
  }
  while (pending.length > 0) await uploadNextBatch();
}

/**
 * Lets the event loop run before each chunk is parsed. Otherwise the reading ahead would parse a whole batch before the
 * request that is ready is written to its socket, and the server would be idle meanwhile.
 */
async function* yieldingToEventLoop<Chunk>(chunks: AsyncIterable<Chunk>): AsyncGenerator<Chunk> {
  for await (const chunk of chunks) {
    yield chunk;
    await setImmediate();
  }
}

/**
 * Returns the largest power of two that divides `position`, and for which enough items are pending and fit a request.
 */
function batchSize(pending: readonly ImportItem[], position: number): number {
  let size = MAX_BATCH_ITEMS;
  while (
    size > 1 &&
    (size > pending.length || position % size > 0 || totalLength(pending.slice(0, size)) > MAX_BATCH_LENGTH)
  ) {
    size /= 2;
  }
  return size;
}

function totalLength(items: readonly ImportItem[]): number {
  return items.reduce((sum, item) => sum + Math.max(item.text.length, isPrepared(item) ? item.json.length : 0), 0);
}

export function isPrepared(item: ImportItem): item is PreparedRecord {
  return "json" in item;
}

function fileChangedError(batch: readonly ImportItem[]): PailError {
  return new PailError(
    "CONFLICT",
    `An earlier import stored different records for lines ${batch[0]?.line} to ${batch.at(-1)?.line}. The file or the ` +
      "options have changed, or some records have expired. Pass --keep-earlier to leave those lines as they were " +
      "stored and go on, or --import-id with a new name to load the whole file as new data. " +
      "With --keep-earlier, any new records among those lines are not imported.",
  );
}
