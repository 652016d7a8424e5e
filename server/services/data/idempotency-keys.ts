import { checkText } from "../../core/storable.js";
import type { Stores } from "../session.js";
import type { Writer } from "./write-access.js";
import { ingestRecords } from "./write-records.js";

export interface KeySearch {
  table: string;
  bucket?: string | null;
  prefix: string;
}

/**
 * Returns one of the writer's own idempotency keys that start with the prefix. The writer must be allowed to write to
 * the destination, as for the write that it is about to continue.
 */
export async function findIdempotencyKey(
  stores: Stores,
  writer: Writer,
  { table, bucket, prefix }: KeySearch,
): Promise<string | undefined> {
  await ingestRecords(stores, writer, { table, bucket, records: [] });
  checkText(prefix, "The prefix");
  const [found] = await stores.db.prisma.$queryRaw<{ key: string }[]>`
    SELECT key FROM idempotency_keys WHERE user_id = ${writer.user.id} AND starts_with(key, ${prefix}) LIMIT 1`;
  return found?.key;
}
