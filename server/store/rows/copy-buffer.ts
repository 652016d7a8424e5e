/**
 * Encodes the records of one write in the binary format of PostgreSQL's COPY. That format needs no escaping in Pail,
 * and no parsing of times and ids in the database. Each record is encoded as it is added, so a large batch lives
 * outside the JavaScript heap, where the garbage collector does not have to move it.
 */

import type { Micros } from "../../core/time.js";
import { POSTGRES_EPOCH } from "../postgres/time.js";
import { BATCH_PREFIX_BYTES, newBatchPrefix } from "../record-ids.js";
import type { NewRecord } from "../record-store.js";

export const COPY_STATEMENT = 'COPY records (bucket_id, "timestamp", id, fields) FROM STDIN (FORMAT binary)';

const HEADER = Buffer.concat([Buffer.from("PGCOPY\n\xff\r\n\0", "latin1"), Buffer.alloc(8)]);
const TRAILER = Buffer.from([0xff, 0xff]);
const CHUNK_BYTES = 128 * 1024;
/** The bytes of a row besides its JSON: the column count, four lengths, three fixed columns and jsonb's version. */
const ROW_OVERHEAD_BYTES = 2 + 4 * 4 + (4 + 8 + 16) + 1;

export class CopyBuffer {
  readonly prefix = newBatchPrefix();
  /** The size of the JSON for each bucket that has records here. */
  readonly bytesByBucketId = new Map<number, number>();
  size = 0;
  earliest: Micros = Number.POSITIVE_INFINITY;
  latest: Micros = Number.NEGATIVE_INFINITY;
  readonly #fullChunks: Buffer[] = [];
  #chunk = Buffer.alloc(0);
  #used = 0;

  add({ bucketId, timestamp, json }: NewRecord): void {
    const maxBytes = ROW_OVERHEAD_BYTES + json.length * 3;
    if (this.#used + maxBytes > this.#chunk.length) {
      if (this.#used > 0) this.#fullChunks.push(this.#chunk.subarray(0, this.#used));
      this.#chunk = Buffer.allocUnsafe(Math.max(CHUNK_BYTES, maxBytes));
      this.#used = 0;
    }
    const chunk = this.#chunk;
    const sinceEpoch = timestamp - POSTGRES_EPOCH;
    const high = Math.floor(sinceEpoch / 2 ** 32);
    // A row is its number of columns, followed by the length and the bytes of each column.
    let offset = chunk.writeInt16BE(4, this.#used);
    // bucket_id
    offset = chunk.writeInt32BE(4, offset);
    offset = chunk.writeInt32BE(bucketId, offset);
    // timestamp, as the two halves of a 64-bit integer
    offset = chunk.writeInt32BE(8, offset);
    offset = chunk.writeInt32BE(high, offset);
    offset = chunk.writeUInt32BE(sinceEpoch - high * 2 ** 32, offset);
    // id, as the batch's prefix and the record's index
    offset = chunk.writeInt32BE(16, offset);
    chunk.set(this.prefix, offset);
    offset = chunk.writeUInt32BE(this.size++, offset + BATCH_PREFIX_BYTES);
    // fields, as jsonb version 1. The text is written first, because only then is its length in bytes known.
    const jsonBytes = chunk.write(json, offset + 5);
    offset = chunk.writeInt32BE(jsonBytes + 1, offset);
    this.#used = chunk.writeUInt8(1, offset) + jsonBytes;
    this.bytesByBucketId.set(bucketId, (this.bytesByBucketId.get(bucketId) ?? 0) + jsonBytes);
    this.earliest = Math.min(this.earliest, timestamp);
    this.latest = Math.max(this.latest, timestamp);
  }

  /** Returns the data to send to COPY_STATEMENT. */
  chunks(): Buffer[] {
    return [HEADER, ...this.#fullChunks, this.#chunk.subarray(0, this.#used), TRAILER];
  }
}
