/**
 * Keeps reads consistent once Citus has distributed the records. `pail distribute` can run while servers do, so whether
 * the records are distributed is never cached.
 */

import { setTimeout as sleep } from "node:timers/promises";
import type { Database } from "../database.js";
import { workerUnavailable } from "../failures.js";
import { HAS_CITUS_SQL, IS_DISTRIBUTED_SQL } from "./detect.js";

export async function isDistributed(db: Database): Promise<boolean> {
  const returnsRow = async (text: string): Promise<boolean> => (await db.query("control", { text })).length > 0;
  return (await returnsRow(HAS_CITUS_SQL)) && returnsRow(IS_DISTRIBUTED_SQL);
}

/** Each poll opens a connection to every worker, so a server polls at most this often, however many tails it has. */
const POLL_INTERVAL_MILLISECONDS = 100;

/**
 * Lists the transactions that the coordinator has committed but a worker has only prepared. A worker that does not
 * answer gives a NULL.
 */
const UNFINISHED_COMMITS_SQL = `
  SELECT gid FROM run_command_on_workers('SELECT array_agg(gid) FROM pg_prepared_xacts WHERE database = current_database()')
  LEFT JOIN pg_dist_transaction ON gid = ANY (CASE WHEN success THEN nullif(result, '')::text[] END)
  WHERE NOT success OR gid IS NOT NULL`;

/** Polls the Citus workers for unfinished commits. Callers that wait at the same time share their polls. */
export class WorkerPoll {
  readonly #db: Database;
  /** The poll that has not started yet. A caller may share only this one, since a running poll may predate its call. */
  #nextPoll: Promise<string[]> | undefined;
  /** Resolves when the last poll has ended and the interval has passed. */
  #cooldown: Promise<unknown> = Promise.resolve();

  constructor(db: Database) {
    this.#db = db;
  }

  /**
   * Waits until the workers have committed everything that the coordinator had committed before this call. In a
   * two-phase commit, the workers commit a moment after the coordinator. A worker that crashed in that moment commits
   * only when Citus next recovers transactions.
   */
  async waitForCommits(): Promise<void> {
    if (!(await isDistributed(this.#db))) return;
    const deadline = Date.now() + this.#db.limits.queryMilliseconds;
    let waiting = await this.#unfinishedCommits();
    while (waiting.length > 0) {
      if (Date.now() > deadline) throw workerUnavailable();
      const unfinished = await this.#unfinishedCommits();
      waiting = waiting.filter((transaction) => unfinished.includes(transaction));
    }
  }

  #unfinishedCommits(): Promise<string[]> {
    this.#nextPoll ??= this.#cooldown.then(async () => {
      this.#nextPoll = undefined;
      const query = this.#db.query<[string | null]>("page", { text: UNFINISHED_COMMITS_SQL });
      this.#cooldown = Promise.allSettled([query, sleep(POLL_INTERVAL_MILLISECONDS)]);
      return (await query).map(([transaction]) => {
        if (transaction === null) throw workerUnavailable();
        return transaction;
      });
    });
    return this.#nextPoll;
  }
}
