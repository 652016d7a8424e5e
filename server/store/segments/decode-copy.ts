/** Decodes the binary output of a COPY whose columns are a record's timestamp, id and fields. */
import { POSTGRES_EPOCH } from "../postgres/time.js";
import type { SealedRecord } from "./encode-lines.js";

const HEADER_BYTES = 19;

/** A row is the number of its columns, followed by the length and the bytes of each. These are the offsets in a row. */
const TIMESTAMP = 2 + 4;
const ID = TIMESTAMP + 8 + 4;
const FIELDS_LENGTH = ID + 16;
const FIELDS = FIELDS_LENGTH + 4;
const JSONB_VERSION_BYTES = 1;

/** Waiting for this many bytes makes the writes to the file few, and still blocks the event loop only briefly. */
const MIN_GROUP_BYTES = 128 * 1024;

export async function* decodeCopy(chunks: AsyncIterable<Buffer>): AsyncGenerator<SealedRecord[]> {
  const epoch = BigInt(POSTGRES_EPOCH);
  let pending: Buffer[] = [];
  let pendingBytes = 0;
  let skippedBytes = HEADER_BYTES;
  let neededBytes = MIN_GROUP_BYTES;

  function takeCompleteRows(): SealedRecord[] {
    const data = Buffer.concat(pending, pendingBytes);
    const records: SealedRecord[] = [];
    let start = skippedBytes;
    neededBytes = MIN_GROUP_BYTES;
    // The two bytes that end the output are fewer than the fixed part of a row.
    while (start + FIELDS <= data.length) {
      const end = start + FIELDS + data.readInt32BE(start + FIELDS_LENGTH);
      if (end > data.length) {
        neededBytes = Math.max(neededBytes, end - start);
        break;
      }
      records.push({
        timestamp: String(data.readBigInt64BE(start + TIMESTAMP) + epoch),
        id: data.toString("hex", start + ID, start + FIELDS_LENGTH),
        json: data.subarray(start + FIELDS + JSONB_VERSION_BYTES, end),
      });
      start = end;
    }
    skippedBytes = 0;
    pending = [data.subarray(start)];
    pendingBytes = data.length - start;
    return records;
  }

  for await (const chunk of chunks) {
    pending.push(chunk);
    pendingBytes += chunk.length;
    if (pendingBytes >= neededBytes) yield takeCompleteRows();
  }
  yield takeCompleteRows();
}
