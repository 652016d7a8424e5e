/**
 * How the changes to a bucket's segments keep out of each other's way, on any number of servers.
 *
 * A seal or a merge builds its file without blocking anyone. It then takes the bucket's segment lock, and deletes
 * exactly the rows or segments that it has read. If one of them has gone, someone deleted records in the meantime, so
 * the job rolls back and starts again. A delete holds the same lock from start to end, so no record can move from a row
 * to a segment, or between segments, while the delete looks for it.
 */
import pg from "pg";
import { cancelledError } from "../../core/fair-queue.js";
import { SEGMENT_JOB_LOCK, SEGMENT_LOCK } from "../postgres/advisory-locks.js";
import type { Connection } from "../postgres/connection.js";
import type { Database, Transaction } from "../postgres/database.js";
import { runStatement } from "../sql/statement.js";
import type { Turn } from "./engine.js";
import type { SegmentStorage } from "./storage.js";

/** Takes the segment locks of buckets until the transaction ends. Everyone takes them in the order of the ids. */
export async function lockSegments(tx: pg.ClientBase | Transaction, bucketIds: readonly number[]): Promise<void> {
  const ids = bucketIds.toSorted((left, right) => left - right);
  const text = `SELECT count(pg_advisory_xact_lock(${SEGMENT_LOCK}, id)) FROM unnest($1::integer[]) AS id`;
  await (tx instanceof pg.Client ? tx.query(text, [ids]) : (tx as Transaction).$executeRawUnsafe(text, ids));
}

/** A seal or a merge of one bucket. */
export interface SegmentJob extends Turn {
  db: Database;
  storage: SegmentStorage;
  bucketId: number;
  /** What to do if another server is working on the same bucket. */
  whenBusy: "wait" | "skip";
}

/**
 * Runs one step of a job in a transaction, which is rolled back unless `step` commits it. Returns undefined if the step
 * was skipped. The lock that is taken here only keeps two servers from building the same file.
 */
export function runJobStep<T>(job: SegmentJob, step: (tx: pg.Client) => Promise<T>): Promise<T | undefined> {
  const { storage, bucketId, whenBusy, user, signal } = job;
  const lock = whenBusy === "wait" ? "pg_advisory_xact_lock" : "pg_try_advisory_xact_lock";
  const lockAndRun = async (tx: pg.Client): Promise<T | undefined> => {
    const [locked] = await runStatement(tx, { text: `SELECT ${lock}(${SEGMENT_JOB_LOCK}, $1)`, values: [bucketId] });
    return locked?.[0] === "f" ? undefined : step(tx);
  };
  return storage.jobs.run(user, () => withOwnTransaction(job, lockAndRun), { signal });
}

/** Runs `work` in a transaction on a new connection with no time limit. The connection is closed if the job is stopped. */
export async function withOwnTransaction<T>(
  { db, signal }: SegmentJob,
  work: (tx: Connection) => Promise<T>,
): Promise<T> {
  const client = await db.connect();
  const disconnect = (): void => client.destroy();
  signal?.addEventListener("abort", disconnect);
  try {
    signal?.throwIfAborted();
    await client.begin();
    return await work(client);
  } catch (error) {
    throw signal?.aborted ? cancelledError() : error;
  } finally {
    signal?.removeEventListener("abort", disconnect);
    await client.end();
  }
}
