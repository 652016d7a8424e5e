/**
 * The feed of committed writes, which live tails follow. Every write, on any server, adds a row to `ingest_batches`
 * that holds its transaction id (`xid`) and the range of its records' ids.
 *
 * Transactions do not commit in the order in which they begin, so a tail that remembered only the highest id or time
 * it had seen would miss a slow write. A position in the feed is therefore a PostgreSQL snapshot, which says exactly
 * which transactions had committed. Its text is `xmin:xmax:running`: all transactions below xmin had ended, none from
 * xmax on had, and of those in between, the listed ones were still running.
 *
 * For example, a tail polls while transaction 101 is still writing and 102 has committed. It reads 102's records and
 * keeps the snapshot `101:103:101`. By its next poll 101 and 103 have committed, and the snapshot is `104:104:`.
 * The tail then asks for the writes that are visible in the new snapshot but not in the old one:
 *
 *   SELECT first_id, last_id, … FROM ingest_batches
 *   WHERE xid >= pg_snapshot_xmin('101:103:101')          -- lets an index skip everything below 101
 *     AND NOT pg_visible_in_snapshot(xid, '101:103:101')  -- leaves out 102
 *     AND pg_visible_in_snapshot(xid, '104:104:')         -- leaves later commits to the next poll
 *
 * That finds 101 and 103, so each write is seen exactly once. Unlike LISTEN, this works behind a connection pooler,
 * and the backlog of a slow client stays in the database.
 */
import type { WorkerPoll } from "../postgres/citus/consistency.js";
import type { Database } from "../postgres/database.js";
import { microsSql } from "../postgres/time.js";
import type { CommittedBatch, FeedPosition } from "../record-store.js";

const BATCHES_PER_QUERY = 50;

const BATCHES_BETWEEN_SQL = `
    SELECT first_id, last_id, ${microsSql("earliest")}, ${microsSql("latest")} FROM ingest_batches
    WHERE xid >= pg_snapshot_xmin($2) AND NOT pg_visible_in_snapshot(xid, $2) AND pg_visible_in_snapshot(xid, $3)
      AND table_name = $1 AND first_id > $4 ORDER BY first_id LIMIT ${BATCHES_PER_QUERY}`;

type BatchRow = [firstId: string, lastId: string, earliest: string, latest: string];

export class WriteFeed {
  readonly #db: Database;
  readonly #workers: WorkerPoll;

  constructor(db: Database, workers: WorkerPoll) {
    this.#db = db;
    this.#workers = workers;
  }

  async position(): Promise<FeedPosition> {
    const [row] = await this.#db.query<[string]>("control", { text: "SELECT pg_current_snapshot()" });
    return row?.[0] ?? "";
  }

  async *batchesBetween(table: string, from: FeedPosition, to: FeedPosition): AsyncGenerator<CommittedBatch[]> {
    if (from === to) return;
    let afterId: string | undefined = "0".repeat(32);
    while (afterId !== undefined) {
      const rows: BatchRow[] = await this.#db.query("page", {
        text: BATCHES_BETWEEN_SQL,
        values: [table, from, to, afterId],
      });
      if (rows.length === 0) return;
      // On Citus, a write can appear in the feed a moment before its records appear on the workers.
      await this.#workers.waitForCommits();
      yield rows.map(([firstId, lastId, earliest, latest]) => ({
        firstId,
        lastId,
        earliest: Number(earliest),
        latest: Number(latest),
      }));
      // More rows can follow only if this query reached its limit.
      afterId = rows[BATCHES_PER_QUERY - 1]?.[0];
    }
  }
}
