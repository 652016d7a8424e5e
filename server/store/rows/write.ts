import { pipeline } from "node:stream/promises";
import { from as copyFrom } from "pg-copy-streams";
import { PailError } from "../../core/errors.js";
import { formatInstant } from "../../core/time.js";
import type { Database } from "../postgres/database.js";
import { hasSqlState } from "../postgres/failures.js";
import { run, type Statement } from "../sql/statement.js";
import { COPY_STATEMENT, type NewRecord, RecordBatch } from "./batch.js";
import { idIn, newBatchPrefix } from "./ids.js";

export interface Idempotency {
  userId: string;
  key: string;
  digest: Buffer;
}

export async function writeRecords(db: Database, table: string, records: readonly NewRecord[]): Promise<void> {
  const batch = new RecordBatch();
  for (const record of records) batch.add(record);
  await writeBatch(db, table, batch);
}

/** Stores all the records or none. False if the key shows that they are stored already. */
export async function writeBatch(
  db: Database,
  table: string,
  batch: RecordBatch,
  idempotency?: Idempotency,
): Promise<boolean> {
  if (batch.size === 0) return true;
  try {
    return await db.transaction("write", async (client) => {
      if (idempotency) {
        const { userId, key, digest } = idempotency;
        const bucketIds = [...batch.bucketIds];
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
      await pipeline(batch.chunks(), client.query(copyFrom(COPY_STATEMENT)));
      await run(client, batchStatement(table, batch));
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
    batchStatement(table, { prefix, size: 1, earliest: record.timestamp, latest: record.timestamp }),
  ];
}

function batchStatement(
  table: string,
  { prefix, size, earliest, latest }: Pick<RecordBatch, "prefix" | "size" | "earliest" | "latest">,
): Statement {
  return {
    text: `INSERT INTO ingest_batches (table_name, first_id, last_id, earliest, latest)
           VALUES ($1, $2::text::uuid, $3::text::uuid, $4::text::timestamptz, $5::text::timestamptz)`,
    values: [table, idIn(prefix, 0), idIn(prefix, size - 1), formatInstant(earliest), formatInstant(latest)],
  };
}
