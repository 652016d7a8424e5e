/**
 * A stored id is 8 bytes of arrival time, 4 random bytes and the record's 4-byte place in its batch. So ids need no
 * sequence, records with equal times keep their order of arrival, and a batch is a range of ids. Since the gaps
 * between such ids would count hidden records, callers only ever see them encrypted.
 */
import { createCipheriv, createDecipheriv, randomFillSync } from "node:crypto";

export const BATCH_PREFIX_BYTES = 12;

let lastArrival = 0;

export function newBatchPrefix(): Buffer {
  lastArrival = Math.max(lastArrival + 1, Date.now() * 1000);
  const prefix = randomFillSync(Buffer.alloc(BATCH_PREFIX_BYTES), 8);
  prefix.writeBigUInt64BE(BigInt(lastArrival));
  return prefix;
}

export function idIn(batchPrefix: Buffer, index: number): string {
  return batchPrefix.toString("hex") + index.toString(16).padStart(8, "0");
}

/** Both directions take and give ids as 32 hexadecimal digits. */
export interface IdCipher {
  conceal(ids: readonly string[]): string[];
  reveal(id: string): string;
}

export function idCipher(key: Uint8Array): IdCipher {
  // An id is exactly one AES block, so ECB is here a keyed permutation, and holds no state between calls.
  const cipher = createCipheriv("aes-128-ecb", key, null).setAutoPadding(false);
  const decipher = createDecipheriv("aes-128-ecb", key, null).setAutoPadding(false);
  return {
    conceal(ids) {
      const digits = cipher.update(blocks(ids.join(""), ids.length)).toString("hex");
      return ids.map((_, index) => digits.slice(index * 32, index * 32 + 32));
    },
    reveal: (id) => decipher.update(blocks(id, 1)).toString("hex"),
  };
}

function blocks(digits: string, count: number): Buffer {
  const bytes = Buffer.from(digits, "hex");
  // Part of a block would stay in the cipher, and spoil every later id.
  if (bytes.length !== count * 16) throw new Error("An id is not 16 bytes long.");
  return bytes;
}
