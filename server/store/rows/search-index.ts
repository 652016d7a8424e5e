import pg from "pg";
import { BUCKETS_WITH_SEARCH_INDEXES_SQL, RAISE_VERSION_SQL } from "../environment.js";
import { SEARCH_INDEX_LOCK } from "../postgres/advisory-locks.js";
import type { Database } from "../postgres/database.js";
import { SEARCHED_TEXT_SQL } from "../sql/search.js";
import { runStatement } from "../sql/statement.js";
import { partitionName } from "./partitions.js";

/** Finds the buckets that should have a search index and lack a valid one, or that have one and should not. */
const MISMATCHED_BUCKETS_SQL = `
  SELECT id, search_index FROM ${BUCKETS_WITH_SEARCH_INDEXES_SQL}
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
    await lock.begin();
    const [locked] = await runStatement(lock, { text: `SELECT pg_try_advisory_xact_lock(${SEARCH_INDEX_LOCK})` });
    if (locked?.[0] === "t") await rebuildIndexes(db, lock.facts.schema, signal);
  } finally {
    await lock.end();
  }
}

async function rebuildIndexes(db: Database, schema: string, signal?: AbortSignal): Promise<void> {
  const run = (sql: string): Promise<void> => db.runOutsideTransaction(sql, signal);
  for (const [id, wanted] of await db.query("control", { text: MISMATCHED_BUCKETS_SQL })) {
    const name = partitionName(Number(id));
    const partition = `${pg.escapeIdentifier(schema)}.${name}`;
    // An interrupted build leaves an invalid index behind.
    await run(`DROP INDEX CONCURRENTLY IF EXISTS ${partition}_search_idx`);
    if (wanted !== "t") continue;
    // Check first, because Citus refuses even IF NOT EXISTS to a role that does not own the extension.
    if (!(await findTrigramSchema(db))) await run("CREATE EXTENSION IF NOT EXISTS pg_trgm");
    const operatorClass = `${await findTrigramSchema(db)}.gin_trgm_ops`;
    await run(
      `CREATE INDEX CONCURRENTLY ${name}_search_idx ON ${partition} USING gin (${SEARCHED_TEXT_SQL} ${operatorClass})`,
    );
    // A search beside hidden fields uses the index only once its server knows that the index is finished.
    await db.query("control", { text: RAISE_VERSION_SQL });
    await run(`ANALYZE ${partition}`);
  }
}

/** Returns the quoted name of the schema in which pg_trgm is installed. It need not be in the search path. */
async function findTrigramSchema(db: Database): Promise<string | undefined> {
  const text = "SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'pg_trgm'";
  const [row] = await db.query<[string]>("control", { text });
  return row?.[0];
}
