import type { Database } from "../postgres/database.js";
import { SEARCHED_TEXT } from "../sql/search.js";
import { run } from "../sql/statement.js";
import { partitionOf } from "./partitions.js";
import { RETENTION_LOCK } from "./retention.js";

const OUT_OF_STEP = `
  SELECT id, search_index FROM buckets LEFT JOIN pg_index ON indexrelid = to_regclass('records_' || id || '_search_idx')
  WHERE CASE WHEN search_index THEN indisvalid IS NOT TRUE ELSE indexrelid IS NOT NULL END ORDER BY id`;

/**
 * Builds and drops search indexes until they are as the buckets ask. A build can take long, so it is done here,
 * concurrently, and not in the change that asks for it, which would hold up every other change and all ingest.
 */
export async function alignSearchIndexes(db: Database, signal?: AbortSignal): Promise<void> {
  if ((await db.query("control", { text: OUT_OF_STEP })).length === 0) return;
  const lock = await db.connect();
  try {
    await lock.query("BEGIN");
    const [locked] = await run(lock, { text: `SELECT pg_try_advisory_xact_lock(${RETENTION_LOCK + 1})` });
    if (locked?.[0] === "t") await align(db, signal);
  } finally {
    await lock.end();
  }
}

async function align(db: Database, signal?: AbortSignal): Promise<void> {
  const client = await db.connect();
  const leave = (): void => void client.end();
  signal?.addEventListener("abort", leave);
  try {
    for (const [id, wanted] of await run(client, { text: OUT_OF_STEP })) {
      const partition = partitionOf(Number(id));
      // An interrupted build leaves an invalid index behind.
      await client.query(`DROP INDEX CONCURRENTLY IF EXISTS ${partition}_search_idx`);
      if (wanted !== "t") continue;
      // Citus refuses even IF NOT EXISTS to a role that does not own the extension.
      const { rowCount } = await client.query("SELECT FROM pg_extension WHERE extname = 'pg_trgm'");
      if (!rowCount) await client.query("CREATE EXTENSION IF NOT EXISTS pg_trgm");
      await client.query(
        `CREATE INDEX CONCURRENTLY ${partition}_search_idx ON ${partition} USING gin (${SEARCHED_TEXT} gin_trgm_ops)`,
      );
      await client.query(`ANALYZE ${partition}`);
    }
  } finally {
    signal?.removeEventListener("abort", leave);
    await client.end();
  }
}
