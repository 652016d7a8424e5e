/** Runs the transactions that change the environment: its buckets, policies, users and so on. */

import { setTimeout as sleep } from "node:timers/promises";
import { PailError } from "../core/errors.js";
import type { Limits } from "../core/limits.js";
import { RAISE_VERSION_SQL, readVersion } from "../store/environment.js";
import type { Database, Transaction } from "../store/postgres/database.js";
import { hasSqlState } from "../store/postgres/failures.js";
import type { RecordStore } from "../store/record-store.js";
import { type ChangeDescription, changeEvent } from "./audit/events.js";
import { checkNotLockedOut } from "./iam/lockout.js";
import { type Caller, requireCallerForChange, type Session } from "./session.js";

/** What a service gets to make one change. Nothing else can change the environment until the transaction ends. */
export interface Change {
  tx: Transaction;
  recordStore: RecordStore;
  limits: Limits;
  /** The caller, with the access that they have now that the environment is locked. */
  caller: Caller;
  /** Writes an audit record, in this transaction. */
  record(description: ChangeDescription): Promise<void>;
  /** Registers a check of a rule that may be broken between two steps, but must hold before the commit. */
  checkAtEnd(check: () => Promise<void>): void;
}

/**
 * Runs `work` in one transaction, which:
 *
 *   1. locks the environment, so that changes happen one at a time on all servers;
 *   2. authenticates the caller again, if another change came first;
 *   3. runs `work`, which checks its permission and writes its audit record;
 *   4. runs the final checks, such as that someone can still manage access;
 *   5. raises the environment's version, which invalidates every cache.
 *
 * The transaction is retried after a lock timeout, so `work` may run more than once.
 */
export async function runChange<T>(session: Session, work: (change: Change) => Promise<T>): Promise<T> {
  const originalCaller = requireCallerForChange(session);
  const { db, trail, requestId } = session;
  const attempt = (lockMilliseconds: number): Promise<T> =>
    db.prisma.$transaction(async (tx) => {
      await lockEnvironment(tx);
      // Whoever held the lock before may have taken this caller's access away.
      const caller =
        (await readVersion(tx)) === originalCaller.environment.version ? originalCaller : await session.authenticate();
      await setLockTimeout(tx, lockMilliseconds);
      const record = (description: ChangeDescription): Promise<void> =>
        trail.writeInTransaction(tx, changeEvent({ requestId, caller }, description));
      const checks = [() => checkNotLockedOut(tx)];
      const result = await work({
        tx,
        recordStore: session.recordStore,
        limits: db.limits,
        caller,
        record,
        checkAtEnd: (check) => checks.unshift(check),
      });
      for (const check of checks) await check();
      await raiseEnvironmentVersion(tx);
      return result;
    });
  const result = await withLockRetries(db, attempt);
  // Reload the caller, so that the rest of the request sees the change. The change is already committed, so a failure
  // here must not be reported as a failure of the change.
  session.caller = await session
    .authenticate()
    .catch((error: unknown) =>
      error instanceof PailError && error.code === "UNAUTHENTICATED" ? undefined : originalCaller,
    );
  return result;
}

export async function lockEnvironment(tx: Transaction): Promise<void> {
  await tx.$executeRaw`SELECT FROM environment FOR UPDATE`;
}

export async function setLockTimeout(tx: Transaction, milliseconds: number): Promise<void> {
  await tx.$executeRawUnsafe(`SET LOCAL lock_timeout = ${milliseconds}`);
}

export async function raiseEnvironmentVersion(tx: Transaction): Promise<void> {
  await tx.$executeRawUnsafe(RAISE_VERSION_SQL);
}

const LOCK_NOT_AVAILABLE = "55P03";
const DEADLOCK_DETECTED = "40P01";

/**
 * Retries a transaction that could not get a lock, allowing it a longer wait each time.
 *
 * Dropping or truncating a partition must wait for the queries that are reading it, and new queries then wait behind
 * that. A short lock timeout lets those queries through before the next attempt. Attempts queue in this process, so
 * that they do not fill the connection pool while they wait for each other. Users take turns in that queue.
 */
export async function withLockRetries<T>(db: Database, attempt: (lockMilliseconds: number) => Promise<T>): Promise<T> {
  const deadline = Date.now() + db.limits.queryMilliseconds + 5000;
  for (let lockMilliseconds = 100; ; lockMilliseconds = Math.min(lockMilliseconds * 2, 2000)) {
    try {
      return await db.queueChange(() => attempt(lockMilliseconds));
    } catch (error) {
      if (!hasSqlState(error, LOCK_NOT_AVAILABLE, DEADLOCK_DETECTED) || Date.now() > deadline) throw error;
      await sleep(100);
    }
  }
}
