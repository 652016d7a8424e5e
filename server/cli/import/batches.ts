/**
 * Cuts a file into batches so that a rerun stores nothing twice, with no state but the server's idempotency keys.
 *
 * A key names the import and the position at which its batch starts. A batch's size is a power of two that divides
 * that position. If a key is taken by other records, an earlier run saw a shorter file, or the file has changed.
 * Halving the batch until the server calls it a repeat tells which, and stores nothing, since the key is taken.
 */
import { createHash } from "node:crypto";
import { PailError } from "../../core/errors.js";
import type { Bad } from "./files/entry.js";
import type { Item, Ready } from "./files/record.js";
import type { Send } from "./send.js";

export interface Tally {
  stored: number;
  /** By an earlier run, exactly so. */
  repeated: number;
  /** By an earlier run, in another form, and left as they are. */
  kept: number;
}

export interface Upload {
  /** What makes this the same import as an earlier one, besides the file's first record. */
  identity: unknown;
  send: Send;
  keepEarlier: boolean;
  tally: Tally;
  /** Without it, the first bad line ends the upload. */
  skip?: (bad: Bad) => void;
}

const MAX_SIZE = 4096;
/** In characters, of which none takes more than three bytes. */
const MAX_LENGTH = 4 * 1024 * 1024;

export function badLine({ line, problem }: Bad): PailError {
  return new PailError("BAD_USER_INPUT", problem, { line, skippable: true });
}

export async function upload(items: AsyncIterable<Item[]>, job: Upload): Promise<void> {
  const { send, skip, tally } = job;
  const pending: Item[] = [];
  let name: string | undefined;
  let position = 0;
  let keyPosition = 0;

  function refuse(item: Item, bad: Bad): void {
    if (!skip) throw badLine(bad);
    pending[pending.indexOf(item)] = bad;
  }

  /** Sends the next batch, and says how many items that dealt with. */
  async function sendBatch(): Promise<number> {
    const largest = batchSize(pending, position);
    let conflicting: number | undefined;
    for (let size = largest; size >= 1; ) {
      const records = pending.slice(0, size).filter(isReady);
      if (records.length === 0 && conflicting !== undefined && job.keepEarlier) break;
      if (records.length === 0) return size;
      const outcome = await send(`${name}:${keyPosition}`, records);
      if (outcome.kind === "stored" || outcome.kind === "repeated") {
        tally[outcome.kind] += records.length;
        return size;
      }
      if (outcome.kind === "refused") {
        for (const [index, bad] of outcome.problems) refuse(records[index] as Ready, bad);
      } else if (outcome.kind === "too large" && size === 1) {
        const { line, text } = records[0] as Ready;
        refuse(records[0] as Ready, { line, text, problem: outcome.message });
      } else {
        if (outcome.kind === "conflict") conflicting ??= size;
        size /= 2;
      }
    }
    const batch = pending.slice(0, conflicting);
    if (!job.keepEarlier) throw changed(batch);
    tally.kept += batch.filter(isReady).length;
    return batch.length;
  }

  async function advance(): Promise<void> {
    const batch = pending.splice(0, await sendBatch());
    for (const item of batch) if (!isReady(item)) skip?.(item);
    position += batch.length;
    // A batch of bad lines takes no key, so it hands its own on: a larger batch from here must find that key taken.
    if (batch.some(isReady) || position % MAX_SIZE === 0) keyPosition = position;
  }

  for await (const some of items) {
    for (const item of some) {
      if (!isReady(item) && !skip) throw badLine(item);
      name ??= `import:${createHash("sha256")
        .update(JSON.stringify([job.identity, item.text]))
        .digest("hex")}`;
      pending.push(item);
    }
    while (pending.length >= MAX_SIZE || lengthOf(pending) > MAX_LENGTH) await advance();
  }
  while (pending.length > 0) await advance();
}

function batchSize(pending: readonly Item[], position: number): number {
  let size = MAX_SIZE;
  while (size > 1 && (size > pending.length || position % size > 0 || lengthOf(pending.slice(0, size)) > MAX_LENGTH)) {
    size /= 2;
  }
  return size;
}

function lengthOf(items: readonly Item[]): number {
  return items.reduce((sum, item) => sum + Math.max(item.text.length, isReady(item) ? item.json.length : 0), 0);
}

function isReady(item: Item): item is Ready {
  return "json" in item;
}

function changed(batch: readonly Item[]): PailError {
  return new PailError(
    "CONFLICT",
    `An earlier import stored other records for lines ${batch[0]?.line} to ${batch.at(-1)?.line}: the file or the ` +
      "options have changed, or some records have expired. Pass --keep-earlier to leave those lines as they were " +
      "stored and go on, or --import-id with a new name to load the whole file as new data.",
  );
}
