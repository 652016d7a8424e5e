/**
 * The writes that commit, on any server. A mark is a PostgreSQL snapshot, so the writes between two marks are exactly
 * those that committed between them, in whatever order they began. Unlike LISTEN, this works behind a pooler, and a
 * reader who falls behind leaves its backlog in the database.
 */

import type { Micros } from "../../core/time.js";
import { awaitWorkers } from "../postgres/citus/consistency.js";
import type { Database } from "../postgres/database.js";
import { microsSql } from "../sql/time.js";

export const FEED_KEPT_MINUTES = 60;

export interface Batch {
  firstId: string;
  lastId: string;
  earliest: Micros;
  latest: Micros;
}

const BATCHES_AT_ONCE = 50;

export async function markFeed(db: Database): Promise<string> {
  const [row] = await db.query<[string]>("control", { text: "SELECT pg_current_snapshot()" });
  return row?.[0] ?? "";
}

export async function* batchesBetween(db: Database, table: string, from: string, to: string): AsyncGenerator<Batch[]> {
  const text = `
    SELECT first_id, last_id, ${microsSql("earliest")}, ${microsSql("latest")} FROM ingest_batches
    WHERE xid >= pg_snapshot_xmin($2) AND NOT pg_visible_in_snapshot(xid, $2) AND pg_visible_in_snapshot(xid, $3)
      AND table_name = $1 AND first_id > $4 ORDER BY first_id LIMIT ${BATCHES_AT_ONCE}`;
  let after = from === to ? undefined : "0".repeat(32);
  while (after !== undefined) {
    const rows: [string, string, string, string][] = await db.query("page", { text, values: [table, from, to, after] });
    if (rows.length === 0) return;
    await awaitWorkers(db);
    yield rows.map(([firstId, lastId, earliest, latest]) => ({
      firstId,
      lastId,
      earliest: Number(earliest),
      latest: Number(latest),
    }));
    after = rows[BATCHES_AT_ONCE - 1]?.[0];
  }
}
