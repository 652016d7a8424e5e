import { setTimeout as sleep } from "node:timers/promises";
import { PailError } from "../core/errors.js";
import type { Limits } from "../core/limits.js";
import { readVersion } from "../store/environment.js";
import type { Database, Transaction } from "../store/postgres/database.js";
import { hasSqlState } from "../store/postgres/failures.js";
import type { RecordStore } from "../store/record-store.js";
import { type ChangeDescription, changeEvent } from "./audit/events.js";
import { checkNotLockedOut } from "./iam/lockout.js";
import { type Caller, changerOf, type Session } from "./session.js";

/** A management transaction. Nothing else changes the environment until it ends. */
export interface Change {
  tx: Transaction;
  recordStore: RecordStore;
  limits: Limits;
  /** As they stand now that the lock is held. */
  caller: Caller;
  /** Writes an audit record, in this transaction. */
  record(description: ChangeDescription): Promise<void>;
  /** For a rule that may be broken between two steps, but must hold when all is done. */
  checkAtEnd(check: () => Promise<void>): void;
}

/** Runs `work` whole or not at all, perhaps more than once, and raises the version that every cache hangs on. */
export async function change<T>(session: Session, work: (change: Change) => Promise<T>): Promise<T> {
  const asked = changerOf(session);
  const { db, trail, requestId } = session;
  const attempt = (lockMilliseconds: number): Promise<T> =>
    db.prisma.$transaction(async (tx) => {
      await tx.$executeRaw`SELECT FROM environment FOR UPDATE`;
      // Whoever held the lock before may have taken this caller's access away.
      const caller = (await readVersion(tx)) === asked.environment.version ? asked : await session.authenticate();
      await tx.$executeRawUnsafe(`SET LOCAL lock_timeout = ${lockMilliseconds}`);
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
      await raiseVersion(tx);
      return result;
    });
  const result = await withLockRetries(db, attempt);
  // The rest of the request sees the change too. The change is stored, whatever happens here.
  session.caller = await session
    .authenticate()
    .catch((error: unknown) => (error instanceof PailError && error.code === "UNAUTHENTICATED" ? undefined : asked));
  return result;
}

export async function raiseVersion(tx: Transaction): Promise<void> {
  await tx.$executeRaw`UPDATE environment SET version = version + 1, changed_at = clock_timestamp()`;
}

const queues = new WeakMap<Database, Promise<unknown>>();

/**
 * Dropping or truncating a partition waits for the queries on it, and later queries wait behind that. So it waits
 * briefly, lets them pass, and tries again. Attempts queue here, so that they do not fill the pool while they wait.
 */
async function withLockRetries<T>(db: Database, attempt: (lockMilliseconds: number) => Promise<T>): Promise<T> {
  const deadline = Date.now() + db.limits.queryMilliseconds + 5000;
  for (let wait = 100; ; wait = Math.min(wait * 2, 2000)) {
    const turn = (queues.get(db) ?? Promise.resolve()).then(() => attempt(wait));
    queues.set(
      db,
      turn.then(
        () => {},
        () => {},
      ),
    );
    try {
      return await turn;
    } catch (error) {
      if (!hasSqlState(error, "55P03", "40P01") || Date.now() > deadline) throw error;
      await sleep(100);
    }
  }
}
