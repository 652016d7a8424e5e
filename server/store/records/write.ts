import { pipeline } from "node:stream/promises";
import { from as copyFrom } from "pg-copy-streams";
import { PailError } from "../../policy/pail-error.js";
import type { Database } from "../database.js";
import { hasSqlState } from "../failures.js";
import { run, type Statement } from "../sql/statement.js";
import { formatInstant, type Micros, POSTGRES_EPOCH } from "../time.js";
import { BATCH_PREFIX_BYTES, idIn, newBatchPrefix } from "./ids.js";

export interface NewRecord {
  bucketId: number;
  timestamp: Micros;
  /** Its fields, as a JSON object. */
  json: string;
}

export interface Idempotency {
  userId: string;
  key: string;
  digest: Buffer;
}

/** Stores all the records or none. False if the key shows that they are stored already. */
export async function writeRecords(
  db: Database,
  table: string,
  records: readonly NewRecord[],
  idempotency?: Idempotency,
): Promise<boolean> {
  if (records.length === 0) return true;
  try {
    return await db.transaction("write", async (client) => {
      if (idempotency) {
        const { userId, key, digest } = idempotency;
        const bucketIds = [...new Set(records.map((record) => record.bucketId))];
        // This waits for a write with the same key that is still under way, on any server.
        const text =
          "INSERT INTO idempotency_keys (user_id, key, digest, bucket_ids) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING RETURNING 1";
        if ((await run(client, { text, values: [userId, key, digest, bucketIds] })).length === 0) {
          const same = await run(client, {
            text: "SELECT 1 FROM idempotency_keys WHERE user_id = $1 AND key = $2 AND digest = $3",
            values: [userId, key, digest],
          });
          if (same.length > 0) return false;
          throw new PailError(
            "CONFLICT",
            "This idempotency key was used for other records. Nothing was stored; use a new key for new records.",
          );
        }
      }
      const prefix = newBatchPrefix();
      await pipeline(
        copyRows(prefix, records),
        client.query(copyFrom('COPY records (bucket_id, "timestamp", id, fields) FROM STDIN (FORMAT binary)')),
      );
      await run(client, batchStatement(table, prefix, records));
      return true;
    });
  } catch (error) {
    // check_violation: there is no partition for a row.
    if (hasSqlState(error, "23514"))
      throw new PailError(
        "NOT_FOUND",
        "A bucket was deleted while these records were being written. Nothing was stored.",
      );
    throw error;
  }
}

/** Writes one record inside a transaction that the caller holds. */
export function insertStatements(table: string, record: NewRecord): Statement[] {
  const prefix = newBatchPrefix();
  const text =
    'INSERT INTO records (bucket_id, "timestamp", id, fields) VALUES ($1::integer, $2::text::timestamptz, $3::text::uuid, $4::text::jsonb)';
  return [
    { text, values: [record.bucketId, formatInstant(record.timestamp), idIn(prefix, 0), record.json] },
    batchStatement(table, prefix, [record]),
  ];
}

function batchStatement(table: string, prefix: Buffer, records: readonly NewRecord[]): Statement {
  let earliest = Number.POSITIVE_INFINITY;
  let latest = Number.NEGATIVE_INFINITY;
  for (const { timestamp } of records) {
    earliest = Math.min(earliest, timestamp);
    latest = Math.max(latest, timestamp);
  }
  return {
    text: `INSERT INTO ingest_batches (table_name, first_id, last_id, earliest, latest)
           VALUES ($1, $2::text::uuid, $3::text::uuid, $4::text::timestamptz, $5::text::timestamptz)`,
    values: [table, idIn(prefix, 0), idIn(prefix, records.length - 1), formatInstant(earliest), formatInstant(latest)],
  };
}

const COPY_HEADER = Buffer.concat([Buffer.from("PGCOPY\n\xff\r\n\0", "latin1"), Buffer.alloc(8)]);
const COPY_TRAILER = Buffer.from([0xff, 0xff]);
const CHUNK_BYTES = 128 * 1024;
/** The column count, four lengths, the three fixed columns and jsonb's version byte. */
const ROW_BYTES = 2 + 4 * 4 + (4 + 8 + 16) + 1;

/** COPY's binary format, which needs no escaping here and no parsing of times and ids there. */
function* copyRows(prefix: Buffer, records: readonly NewRecord[]): Generator<Buffer> {
  yield COPY_HEADER;
  let chunk = Buffer.alloc(0);
  let at = 0;
  for (const [index, { bucketId, timestamp, json }] of records.entries()) {
    const most = ROW_BYTES + json.length * 3;
    if (at + most > chunk.length) {
      if (at > 0) yield chunk.subarray(0, at);
      chunk = Buffer.allocUnsafe(Math.max(CHUNK_BYTES, most));
      at = 0;
    }
    at = chunk.writeInt16BE(4, at);
    at = chunk.writeInt32BE(bucketId, chunk.writeInt32BE(4, at));
    at = chunk.writeBigInt64BE(BigInt(timestamp - POSTGRES_EPOCH), chunk.writeInt32BE(8, at));
    at = chunk.writeInt32BE(16, at);
    chunk.set(prefix, at);
    at = chunk.writeUInt32BE(index, at + BATCH_PREFIX_BYTES);
    const length = chunk.write(json, at + 5);
    at = chunk.writeUInt8(1, chunk.writeInt32BE(length + 1, at)) + length;
  }
  yield chunk.subarray(0, at);
  yield COPY_TRAILER;
}
