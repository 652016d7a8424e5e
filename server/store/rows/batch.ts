/**
 * The records of one write, in COPY's binary format: it needs no escaping here, and no parsing of times and ids there.
 * Each is encoded as it comes, so a large batch lies outside the heap, where the collector does not copy it about.
 */

import type { Micros } from "../../core/time.js";
import { POSTGRES_EPOCH } from "../sql/time.js";
import { BATCH_PREFIX_BYTES, newBatchPrefix } from "./ids.js";

export interface NewRecord {
  bucketId: number;
  timestamp: Micros;
  /** Its fields, as a JSON object. */
  json: string;
}

export const COPY_STATEMENT = 'COPY records (bucket_id, "timestamp", id, fields) FROM STDIN (FORMAT binary)';

const HEADER = Buffer.concat([Buffer.from("PGCOPY\n\xff\r\n\0", "latin1"), Buffer.alloc(8)]);
const TRAILER = Buffer.from([0xff, 0xff]);
const CHUNK_BYTES = 128 * 1024;
/** The column count, four lengths, the three fixed columns and jsonb's version byte. */
const ROW_BYTES = 2 + 4 * 4 + (4 + 8 + 16) + 1;

export class RecordBatch {
  readonly prefix = newBatchPrefix();
  readonly bucketIds = new Set<number>();
  size = 0;
  earliest: Micros = Number.POSITIVE_INFINITY;
  latest: Micros = Number.NEGATIVE_INFINITY;
  readonly #full: Buffer[] = [];
  #chunk = Buffer.alloc(0);
  #used = 0;

  add({ bucketId, timestamp, json }: NewRecord): void {
    const most = ROW_BYTES + json.length * 3;
    if (this.#used + most > this.#chunk.length) {
      if (this.#used > 0) this.#full.push(this.#chunk.subarray(0, this.#used));
      this.#chunk = Buffer.allocUnsafe(Math.max(CHUNK_BYTES, most));
      this.#used = 0;
    }
    const chunk = this.#chunk;
    const sinceEpoch = timestamp - POSTGRES_EPOCH;
    const high = Math.floor(sinceEpoch / 2 ** 32);
    let at = chunk.writeInt16BE(4, this.#used);
    at = chunk.writeInt32BE(bucketId, chunk.writeInt32BE(4, at));
    at = chunk.writeUInt32BE(sinceEpoch - high * 2 ** 32, chunk.writeInt32BE(high, chunk.writeInt32BE(8, at)));
    at = chunk.writeInt32BE(16, at);
    chunk.set(this.prefix, at);
    at = chunk.writeUInt32BE(this.size++, at + BATCH_PREFIX_BYTES);
    const length = chunk.write(json, at + 5);
    this.#used = chunk.writeUInt8(1, chunk.writeInt32BE(length + 1, at)) + length;
    this.bucketIds.add(bucketId);
    this.earliest = Math.min(this.earliest, timestamp);
    this.latest = Math.max(this.latest, timestamp);
  }

  /** What COPY_STATEMENT reads. */
  chunks(): Buffer[] {
    return [HEADER, ...this.#full, this.#chunk.subarray(0, this.#used), TRAILER];
  }
}
