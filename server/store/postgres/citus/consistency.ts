/** What differs once Citus has distributed the records. That can happen while servers run, so nothing here is cached. */

import { setTimeout as sleep } from "node:timers/promises";
import type { Database } from "../database.js";
import { workerUnavailable } from "../failures.js";
import { HAS_CITUS_SQL, IS_DISTRIBUTED_SQL } from "./detect.js";

export async function isDistributed(db: Database): Promise<boolean> {
  const holds = async (text: string): Promise<boolean> => (await db.query("control", { text })).length > 0;
  return (await holds(HAS_CITUS_SQL)) && holds(IS_DISTRIBUTED_SQL);
}

/** Each look opens a connection to every worker, so a process looks this often at most, however many tails it has. */
const LOOK_MILLISECONDS = 100;

/** The transactions that the coordinator has committed and a worker has only prepared. Null for a silent worker. */
const UNFINISHED = `
  SELECT gid FROM run_command_on_workers('SELECT array_agg(gid) FROM pg_prepared_xacts WHERE database = current_database()')
  LEFT JOIN pg_dist_transaction ON gid = ANY (CASE WHEN success THEN nullif(result, '')::text[] END)
  WHERE NOT success OR gid IS NOT NULL`;

interface Looks {
  /** Not yet begun, so whoever asks now may share it. */
  next?: Promise<string[]>;
  rested: Promise<unknown>;
}

const looksOf = new WeakMap<Database, Looks>();

/**
 * Waits until the workers show all that the coordinator had committed before the call. In a two-phase commit they
 * follow it by a moment, and one that crashed in that moment follows only when Citus next recovers transactions.
 */
export async function awaitWorkers(db: Database): Promise<void> {
  if (!(await isDistributed(db))) return;
  const deadline = Date.now() + db.limits.queryMilliseconds;
  let waiting = await look(db);
  while (waiting.length > 0) {
    if (Date.now() > deadline) throw workerUnavailable();
    const unfinished = await look(db);
    waiting = waiting.filter((transaction) => unfinished.includes(transaction));
  }
}

function look(db: Database): Promise<string[]> {
  const looks = looksOf.get(db) ?? { rested: Promise.resolve() };
  looksOf.set(db, looks);
  looks.next ??= looks.rested.then(async () => {
    looks.next = undefined;
    const asking = db.query<[string | null]>("page", { text: UNFINISHED });
    looks.rested = Promise.allSettled([asking, sleep(LOOK_MILLISECONDS)]);
    return (await asking).map(([transaction]) => {
      if (transaction === null) throw workerUnavailable();
      return transaction;
    });
  });
  return looks.next;
}
