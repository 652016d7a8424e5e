import type pg from "pg";
import { RETENTION_LOCK } from "../postgres/advisory-locks.js";
import type { Database } from "../postgres/database.js";
import { FEED_RETENTION_MINUTES } from "../record-store.js";
import { runStatement } from "../sql/statement.js";

const ROWS_PER_STEP = 5000;
const IDEMPOTENCY_KEY_DAYS = 7;

/**
 * Removes expired records, old idempotency keys and old feed entries, and returns the number of records removed. Each
 * step is one short transaction under an advisory lock. A server that finds the lock taken stops, and leaves the work
 * to the server that holds it.
 */
export async function removeExpired(db: Database, signal?: AbortSignal): Promise<number> {
  const lockedStep = (work: (client: pg.ClientBase) => Promise<number>): Promise<number | undefined> =>
    db.transaction("write", async (client) => {
      const [locked] = await runStatement(client, { text: `SELECT pg_try_advisory_xact_lock(${RETENTION_LOCK})` });
      return locked?.[0] === "t" ? work(client) : undefined;
    });
  const buckets = await db.query<[string]>("control", { text: "SELECT id FROM buckets ORDER BY id" });
  const jobs = [
    ...buckets.map(([id]) => ({
      removesRecords: true,
      work: (client: pg.ClientBase) => removeFromBucket(client, Number(id)),
    })),
    {
      removesRecords: false,
      work: (client: pg.ClientBase) => removeOldRows(client, "idempotency_keys", `${IDEMPOTENCY_KEY_DAYS} days`),
    },
    {
      removesRecords: false,
      work: (client: pg.ClientBase) => removeOldRows(client, "ingest_batches", `${FEED_RETENTION_MINUTES} minutes`),
    },
  ];
  let records = 0;
  for (const { removesRecords, work } of jobs) {
    let removed: number | undefined = ROWS_PER_STEP;
    while (removed >= ROWS_PER_STEP) {
      removed = signal?.aborted ? undefined : await lockedStep(work);
      if (removed === undefined) return records;
      if (removesRecords) records += removed;
    }
  }
  return records;
}

/** Deletes up to ROWS_PER_STEP of the bucket's oldest expired records. */
async function removeFromBucket(client: pg.ClientBase, bucketId: number): Promise<number> {
  // The row lock keeps anyone from extending the retention while this step deletes by the old value. The interval is
  // in hours, so that a day has the same length in every time zone.
  const [bucket] = await runStatement(client, {
    text: "SELECT now() - retention_days * interval '24 hours' FROM buckets WHERE id = $1 FOR SHARE",
    values: [bucketId],
  });
  if (!bucket) return 0;
  const expired = `FROM records WHERE bucket_id = ${bucketId} AND "timestamp" < $1`;
  const [last] = await runStatement(client, {
    text: `SELECT "timestamp", id ${expired} ORDER BY 1, 2 OFFSET ${ROWS_PER_STEP - 1} LIMIT 1`,
    values: bucket,
  });
  const { rowCount } = await client.query(`DELETE ${expired} ${last ? 'AND ("timestamp", id) <= ($2, $3)' : ""}`, [
    ...bucket,
    ...(last ?? []),
  ]);
  return rowCount ?? 0;
}

async function removeOldRows(client: pg.ClientBase, table: string, age: string): Promise<number> {
  const old = `SELECT ctid FROM ${table} WHERE created_at < now() - $1::interval LIMIT ${ROWS_PER_STEP}`;
  return (await client.query(`DELETE FROM ${table} WHERE ctid = ANY (ARRAY(${old}))`, [age])).rowCount ?? 0;
}
