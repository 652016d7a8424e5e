/**
 * Record ids. A stored id has 16 bytes: 8 for the arrival time of its batch, 4 random ones, and 4 for the record's
 * index in the batch. Ids therefore need no database sequence, records with equal timestamps keep their order of
 * arrival, and a batch is a range of ids.
 *
 * The gaps between stored ids would let a reader count hidden records, so callers only see ids in encrypted form.
 */
import { createCipheriv, createDecipheriv, randomFillSync } from "node:crypto";
import type { Micros } from "../core/time.js";

export const BATCH_PREFIX_BYTES = 12;

let lastArrival = 0;

/** Returns the bytes that all ids of a new batch share. Within a process, each prefix is greater than the last. */
export function newBatchPrefix(): Buffer {
  lastArrival = Math.max(lastArrival + 1, Date.now() * 1000);
  const prefix = randomFillSync(Buffer.alloc(BATCH_PREFIX_BYTES), 8);
  prefix.writeBigUInt64BE(BigInt(lastArrival));
  return prefix;
}

export function recordIdInBatch(batchPrefix: Buffer, index: number): string {
  return batchPrefix.toString("hex") + index.toString(16).padStart(8, "0");
}

/** Returns the least id that a record can have if it arrives at this time or later. */
export function firstIdArrivingAt(time: Micros): string {
  return time.toString(16).padStart(16, "0").padEnd(32, "0");
}

/** Converts between stored ids and the ids that callers see. Both are written as 32 hexadecimal digits. */
export interface IdCipher {
  encrypt(ids: readonly string[]): string[];
  decrypt(id: string): string;
}

export function idCipher(key: Uint8Array): IdCipher {
  // An id is exactly one AES block, so ECB mode acts as a keyed permutation and keeps no state between calls.
  const cipher = createCipheriv("aes-128-ecb", key, null).setAutoPadding(false);
  const decipher = createDecipheriv("aes-128-ecb", key, null).setAutoPadding(false);
  return {
    encrypt(ids) {
      const digits = cipher.update(toAesBlocks(ids.join(""), ids.length)).toString("hex");
      return ids.map((_, index) => digits.slice(index * 32, index * 32 + 32));
    },
    decrypt: (id) => decipher.update(toAesBlocks(id, 1)).toString("hex"),
  };
}

function toAesBlocks(digits: string, count: number): Buffer {
  const bytes = Buffer.from(digits, "hex");
  // A partial block would stay in the cipher's buffer and corrupt every later id.
  if (bytes.length !== count * 16) throw new Error("An id is not 16 bytes long.");
  return bytes;
}
