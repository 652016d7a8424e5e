import type { RecordScope } from "../../policy/access/scope.js";
import type { StoredBucket } from "../../query/selection.js";
import type { Database } from "../postgres/database.js";

/** Returns the bytes that the segments of the scope's buckets take in the database, with their entries in the catalogue. */
export async function measureSegments(db: Database, scope: RecordScope<StoredBucket>): Promise<number> {
  const [row] = await db.query("scan", {
    text: `SELECT coalesce(sum(byte_size + pg_column_size(fields) + coalesce(pg_column_size(rare_field_names), 0)), 0)
           FROM segments WHERE bucket_id = ANY ($1::integer[])`,
    values: [scope.buckets.map(({ bucket }) => bucket.id)],
  });
  return Number(row?.[0]);
}
