/**
 * Writes records. One transaction stores a write's records, its idempotency key, its entry in the feed (see
 * feed.ts) and its usage.
 */

import { pipeline } from "node:stream/promises";
import type pg from "pg";
import { from as copyFrom } from "pg-copy-streams";
import { PailError } from "../../core/errors.js";
import { formatInstant } from "../../core/time.js";
import { SYSTEM_TABLE } from "../../policy/catalog/tables.js";
import { type AnyTransaction, type Database, executeInTransaction } from "../postgres/database.js";
import { hasSqlState } from "../postgres/failures.js";
import { newBatchPrefix, recordIdInBatch } from "../record-ids.js";
import type { Idempotency, NewRecord, RecordBatch } from "../record-store.js";
import { runStatement, type SqlStatement } from "../sql/statement.js";
import { withIngestUsage } from "../usage/entries.js";
import { COPY_STATEMENT, CopyBuffer } from "./copy-buffer.js";

/** `admit` waits until a batch of so many bytes may be written. */
export function newBatch(db: Database, table: string, admit: (bytes: number) => Promise<void>): RecordBatch {
  const buffer = new CopyBuffer();
  return {
    add: (record) => buffer.add(record),
    get size() {
      return buffer.size;
    },
    async write(idempotency) {
      await admit([...buffer.bytesByBucketId.values()].reduce((sum, bytes) => sum + bytes, 0));
      return writeBatch(db, table, buffer, idempotency);
    },
    isRepeat: async (idempotency) => (await db.query("write", sameBatchStatement(idempotency))).length > 0,
  };
}

/** Selects a row if the key was used for the same records. */
function sameBatchStatement({ userId, key, digest, legacyDigest = digest }: Idempotency): SqlStatement {
  return {
    text: "SELECT 1 FROM idempotency_keys WHERE user_id = $1 AND key = $2 AND digest IN ($3, $4)",
    values: [userId, key, digest, legacyDigest],
  };
}

async function writeBatch(db: Database, table: string, batch: CopyBuffer, idempotency?: Idempotency): Promise<boolean> {
  if (batch.size === 0) return true;
  try {
    return await db.transaction("write", async (client) => {
      if (idempotency && !(await claimIdempotencyKey(client, idempotency, [...batch.bytesByBucketId.keys()])))
        return false;
      await pipeline(batch.chunks(), client.query(copyFrom(COPY_STATEMENT)));
      const feedEntry = feedEntryStatement(table, batch);
      await runStatement(
        client,
        table === SYSTEM_TABLE ? feedEntry : withIngestUsage(feedEntry, batch.bytesByBucketId),
      );
      return true;
    });
  } catch (error) {
    // 23514 is check_violation, which here means that a row has no partition.
    if (hasSqlState(error, "23514"))
      throw new PailError(
        "NOT_FOUND",
        "A bucket was deleted while these records were being written. Nothing was stored.",
      );
    throw error;
  }
}

/** Stores a new key and returns true. Returns false if the key was used for the same records, and throws if for others. */
async function claimIdempotencyKey(
  client: pg.ClientBase,
  idempotency: Idempotency,
  bucketIds: number[],
): Promise<boolean> {
  const { userId, key, digest } = idempotency;
  // The insert waits for any write with the same key that is still in progress, on any server.
  const inserted = await runStatement(client, {
    text: "INSERT INTO idempotency_keys (user_id, key, digest, bucket_ids) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING RETURNING 1",
    values: [userId, key, digest, bucketIds],
  });
  if (inserted.length > 0) return true;
  const identical = await runStatement(client, sameBatchStatement(idempotency));
  if (identical.length > 0) return false;
  throw new PailError(
    "CONFLICT",
    "This idempotency key was used for other records. Nothing was stored; use a new key for new records.",
  );
}

/** Writes one record inside a transaction that the caller holds. */
export async function insertRecord(
  tx: AnyTransaction,
  table: string,
  { bucketId, timestamp, json }: NewRecord,
): Promise<void> {
  const prefix = newBatchPrefix();
  await executeInTransaction(tx, {
    text: 'INSERT INTO records (bucket_id, "timestamp", id, fields) VALUES ($1::integer, $2::text::timestamptz, $3::text::uuid, $4::text::jsonb)',
    values: [bucketId, formatInstant(timestamp), recordIdInBatch(prefix, 0), json],
  });
  await executeInTransaction(
    tx,
    feedEntryStatement(table, { prefix, size: 1, earliest: timestamp, latest: timestamp }),
  );
}

function feedEntryStatement(
  table: string,
  { prefix, size, earliest, latest }: Pick<CopyBuffer, "prefix" | "size" | "earliest" | "latest">,
): SqlStatement {
  return {
    text: `INSERT INTO ingest_batches (table_name, first_id, last_id, earliest, latest)
           VALUES ($1, $2::text::uuid, $3::text::uuid, $4::text::timestamptz, $5::text::timestamptz)`,
    values: [
      table,
      recordIdInBatch(prefix, 0),
      recordIdInBatch(prefix, size - 1),
      formatInstant(earliest),
      formatInstant(latest),
    ],
  };
}
