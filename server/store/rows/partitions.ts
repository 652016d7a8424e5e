/** Each bucket's records lie in a partition of their own, so emptying or deleting one reads no record. */
import type { Transaction } from "../postgres/database.js";

export function partitionOf(bucketId: number): string {
  return `records_${Math.trunc(bucketId)}`;
}

export async function createPartition(tx: Transaction, bucketId: number): Promise<void> {
  const partition = partitionOf(bucketId);
  // Unlike CREATE TABLE … PARTITION OF, attaching does not wait for the queries on other buckets.
  await tx.$executeRawUnsafe(`CREATE TABLE ${partition} (LIKE records INCLUDING GENERATED)`);
  await tx.$executeRawUnsafe(
    `ALTER TABLE records ATTACH PARTITION ${partition} FOR VALUES IN (${Math.trunc(bucketId)})`,
  );
}

export async function truncatePartition(tx: Transaction, bucketId: number): Promise<void> {
  await tx.$executeRawUnsafe(`TRUNCATE ${partitionOf(bucketId)}`);
  await forgetKeys(tx, bucketId);
}

export async function dropPartition(tx: Transaction, bucketId: number): Promise<void> {
  await tx.$executeRawUnsafe(`DROP TABLE ${partitionOf(bucketId)}`);
  await forgetKeys(tx, bucketId);
}

/** Once all the records of a write are gone, the same write may be made again. */
async function forgetKeys(tx: Transaction, bucketId: number): Promise<void> {
  await tx.$executeRaw`
    WITH gone AS (DELETE FROM idempotency_keys WHERE bucket_ids = ARRAY[${bucketId}::integer])
    UPDATE idempotency_keys SET bucket_ids = array_remove(bucket_ids, ${bucketId}::integer)
    WHERE ${bucketId}::integer = ANY (bucket_ids) AND cardinality(bucket_ids) > 1`;
}
