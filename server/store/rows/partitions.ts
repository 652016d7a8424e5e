/** Each bucket has its own partition of the `records` table, so truncating or deleting a bucket reads no records. */
import type { Transaction } from "../postgres/database.js";

export function partitionName(bucketId: number): string {
  return `records_${Math.trunc(bucketId)}`;
}

export async function createPartition(tx: Transaction, bucketId: number): Promise<void> {
  const partition = partitionName(bucketId);
  // Unlike CREATE TABLE … PARTITION OF, attaching does not wait for the queries on other buckets.
  await tx.$executeRawUnsafe(`CREATE TABLE ${partition} (LIKE records INCLUDING GENERATED)`);
  await tx.$executeRawUnsafe(
    `ALTER TABLE records ATTACH PARTITION ${partition} FOR VALUES IN (${Math.trunc(bucketId)})`,
  );
}

export async function truncatePartition(tx: Transaction, bucketId: number): Promise<void> {
  await tx.$executeRawUnsafe(`TRUNCATE ${partitionName(bucketId)}`);
  await releaseIdempotencyKeys(tx, bucketId);
}

export async function dropPartition(tx: Transaction, bucketId: number): Promise<void> {
  await tx.$executeRawUnsafe(`DROP TABLE ${partitionName(bucketId)}`);
  await releaseIdempotencyKeys(tx, bucketId);
}

/**
 * Removes the bucket from the idempotency keys, and deletes the keys that have no other bucket. Once all the records of
 * a write are gone, a client may repeat that write.
 */
async function releaseIdempotencyKeys(tx: Transaction, bucketId: number): Promise<void> {
  await tx.$executeRaw`
    WITH gone AS (DELETE FROM idempotency_keys WHERE bucket_ids = ARRAY[${bucketId}::integer])
    UPDATE idempotency_keys SET bucket_ids = array_remove(bucket_ids, ${bucketId}::integer)
    WHERE ${bucketId}::integer = ANY (bucket_ids) AND cardinality(bucket_ids) > 1`;
}
