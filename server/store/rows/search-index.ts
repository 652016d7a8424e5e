import { SEARCH_INDEX_LOCK } from "../postgres/advisory-locks.js";
import type { Database } from "../postgres/database.js";
import { SEARCHED_TEXT_SQL } from "../sql/search.js";
import { runStatement } from "../sql/statement.js";
import { partitionName } from "./partitions.js";

/** Finds the buckets that should have a search index and lack a valid one, or that have one and should not. */
const MISMATCHED_BUCKETS_SQL = `
  SELECT id, search_index FROM buckets LEFT JOIN pg_index ON indexrelid = to_regclass('records_' || id || '_search_idx')
  WHERE CASE WHEN search_index THEN indisvalid IS NOT TRUE ELSE indexrelid IS NOT NULL END ORDER BY id`;

/**
 * Builds and drops search indexes until they match the buckets' settings. A build can take a long time, so this
 * background job does it concurrently. Inside the change that requests it, it would block every other change and all
 * ingest.
 */
export async function syncSearchIndexes(db: Database, signal?: AbortSignal): Promise<void> {
  if ((await db.query("control", { text: MISMATCHED_BUCKETS_SQL })).length === 0) return;
  // The lock needs its own connection, because CREATE INDEX CONCURRENTLY cannot run inside a transaction.
  const lock = await db.connect();
  try {
    await lock.query("BEGIN");
    const [locked] = await runStatement(lock, { text: `SELECT pg_try_advisory_xact_lock(${SEARCH_INDEX_LOCK})` });
    if (locked?.[0] === "t") await rebuildIndexes(db, signal);
  } finally {
    await lock.end();
  }
}

async function rebuildIndexes(db: Database, signal?: AbortSignal): Promise<void> {
  const client = await db.connect();
  const disconnect = (): void => void client.end();
  signal?.addEventListener("abort", disconnect);
  try {
    for (const [id, wanted] of await runStatement(client, { text: MISMATCHED_BUCKETS_SQL })) {
      const partition = partitionName(Number(id));
      // An interrupted build leaves an invalid index behind.
      await client.query(`DROP INDEX CONCURRENTLY IF EXISTS ${partition}_search_idx`);
      if (wanted !== "t") continue;
      // Check first, because Citus refuses even IF NOT EXISTS to a role that does not own the extension.
      const { rowCount } = await client.query("SELECT FROM pg_extension WHERE extname = 'pg_trgm'");
      if (!rowCount) await client.query("CREATE EXTENSION IF NOT EXISTS pg_trgm");
      await client.query(
        `CREATE INDEX CONCURRENTLY ${partition}_search_idx ON ${partition} USING gin (${SEARCHED_TEXT_SQL} gin_trgm_ops)`,
      );
      await client.query(`ANALYZE ${partition}`);
    }
  } finally {
    signal?.removeEventListener("abort", disconnect);
    await client.end();
  }
}
