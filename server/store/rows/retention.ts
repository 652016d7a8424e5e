import type pg from "pg";
import type { Database } from "../postgres/database.js";
import { run } from "../sql/statement.js";
import { FEED_KEPT_MINUTES } from "./feed.js";

const ROWS_IN_A_STEP = 5000;
const KEY_KEPT_DAYS = 7;
/** "pail" in ASCII. */
export const RETENTION_LOCK = 0x7061696c;

/**
 * Removes expired records, old idempotency keys and the old feed, and counts the records. Each step is one short
 * transaction under an advisory lock; a server that finds the lock taken leaves the work to the one that holds it.
 */
export async function removeExpired(db: Database, signal?: AbortSignal): Promise<number> {
  const step = (work: (client: pg.ClientBase) => Promise<number>): Promise<number | undefined> =>
    db.transaction("write", async (client) => {
      const [locked] = await run(client, { text: `SELECT pg_try_advisory_xact_lock(${RETENTION_LOCK})` });
      return locked?.[0] === "t" ? work(client) : undefined;
    });
  const buckets = await db.query<[string]>("control", { text: "SELECT id FROM buckets ORDER BY id" });
  const jobs = [
    ...buckets.map(([id]) => ({ counts: true, work: (client: pg.ClientBase) => removeFromBucket(client, Number(id)) })),
    { counts: false, work: (client: pg.ClientBase) => removeOld(client, "idempotency_keys", `${KEY_KEPT_DAYS} days`) },
    {
      counts: false,
      work: (client: pg.ClientBase) => removeOld(client, "ingest_batches", `${FEED_KEPT_MINUTES} minutes`),
    },
  ];
  let records = 0;
  for (const { counts, work } of jobs) {
    let removed: number | undefined = ROWS_IN_A_STEP;
    while (removed >= ROWS_IN_A_STEP) {
      removed = signal?.aborted ? undefined : await step(work);
      if (removed === undefined) return records;
      if (counts) records += removed;
    }
  }
  return records;
}

async function removeFromBucket(client: pg.ClientBase, bucketId: number): Promise<number> {
  // The row lock keeps the retention from growing while this step deletes by it. Days are 24 hours in every time zone.
  const [bucket] = await run(client, {
    text: "SELECT now() - retention_days * interval '24 hours' FROM buckets WHERE id = $1 FOR SHARE",
    values: [bucketId],
  });
  if (!bucket) return 0;
  const expired = `FROM records WHERE bucket_id = ${bucketId} AND "timestamp" < $1`;
  const [last] = await run(client, {
    text: `SELECT "timestamp", id ${expired} ORDER BY 1, 2 OFFSET ${ROWS_IN_A_STEP - 1} LIMIT 1`,
    values: bucket,
  });
  const { rowCount } = await client.query(`DELETE ${expired} ${last ? 'AND ("timestamp", id) <= ($2, $3)' : ""}`, [
    ...bucket,
    ...(last ?? []),
  ]);
  return rowCount ?? 0;
}

async function removeOld(client: pg.ClientBase, table: string, age: string): Promise<number> {
  const old = `SELECT ctid FROM ${table} WHERE created_at < now() - $1::interval LIMIT ${ROWS_IN_A_STEP}`;
  return (await client.query(`DELETE FROM ${table} WHERE ctid = ANY (ARRAY(${old}))`, [age])).rowCount ?? 0;
}
