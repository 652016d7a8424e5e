/**
 * The server's connections to PostgreSQL: several pools, with time limits and cancellation for the work that runs on
 * them.
 */
import type pg from "pg";
import { limitExceeded, PailError } from "../../core/errors.js";
import { cancelledError, FairQueue, type Release } from "../../core/fair-queue.js";
import type { Limits } from "../../core/limits.js";
import type { ResponseBudget } from "../../core/response-budget.js";
import { type Prisma, PrismaClient } from "../generated/prisma/client.js";
import { readBoundedRows } from "../sql/bounded-rows.js";
import { runStatement, type SqlStatement, type TextRow } from "../sql/statement.js";
import { cancelStatement } from "./cancel.js";
import { HAS_CITUS_SQL } from "./citus/detect.js";
import { Connection, createConnectionPool, type PooledConnection } from "./connection.js";
import { hasSqlState } from "./failures.js";
import { FairPool } from "./fair-pool.js";
import { ConnectionPoolAdapter } from "./prisma-adapter.js";
import { readInSnapshot, type Snapshot } from "./snapshot.js";

/** A Prisma transaction, in which the management objects are changed. */
export type Transaction = Prisma.TransactionClient;

/** A transaction that `Database.transaction` began, for plain SQL. */
export type SqlTransaction = pg.PoolClient;

export type AnyTransaction = Transaction | SqlTransaction;

/**
 * Each kind of work has its own pool, so that slow scans and large writes cannot starve small queries. `control` serves
 * authentication and Pail's own short queries, `page` unfiltered pages, `filter` filtered pages, `scan` searches,
 * counts, summaries and deletes, and `write` ingest and retention.
 */
export type PoolName = "control" | "page" | "filter" | "scan" | "write";

export interface DatabaseOptions {
  url: string;
  limits: Limits;
  /** The total number of connections, which is divided among the pools. */
  poolSize?: number;
  /** Set this to false behind a pooler in transaction mode that cannot track prepared statements. */
  preparedStatements?: boolean;
}

/** Whom the database works for. Consumers take turns for the connections of each pool. */
export interface Consumer {
  shareKey: string;
  /** If set, the rows that `query` returns are counted against it. */
  responseBudget?: ResponseBudget;
}

/** The consumer of the work that no request asked for, such as retention and writing the audit trail. */
const PAIL_ITSELF: Consumer = { shareKey: "pail" };

export interface Database {
  prisma: PrismaClient;
  limits: Limits;
  consumer: Consumer;
  query<Row extends TextRow>(poolName: PoolName, statement: SqlStatement, signal?: AbortSignal): Promise<Row[]>;
  /** Runs `work` in a transaction. The time limit applies to the transaction as a whole. */
  transaction<T>(poolName: PoolName, work: (client: pg.PoolClient) => Promise<T>, signal?: AbortSignal): Promise<T>;
  /** Runs `work`, all of whose reads see the database as it was at one moment. The time limit applies to the whole. */
  snapshot<T>(poolName: PoolName, work: (snapshot: Snapshot) => Promise<T>, signal?: AbortSignal): Promise<T>;
  /** Waits for the consumer's turn to change the environment. This process runs one change at a time. */
  queueChange<T>(work: () => Promise<T>): Promise<T>;
  /** Waits for the consumer's turn to read through `prisma`. `work` must not wait for another such turn. */
  queueManagementRead<T>(work: () => T | Promise<T>, signal?: AbortSignal): Promise<T>;
  /** Waits for the consumer's turn to hold a large batch of records in memory. */
  admitLargeBatch(): Promise<Release>;
  /** Returns the same database, with all work counted against the consumer's share. */
  forConsumer(consumer: Consumer): Database;
  /** Whether the Citus extension is installed. The answer may be up to two seconds old. */
  hasCitus(): Promise<boolean>;
  /** Opens a connection that belongs to no pool and has no time limit. The caller must end it. */
  connect(): Promise<Connection>;
  /** Runs a statement that cannot be in a transaction, such as CREATE INDEX CONCURRENTLY, with no time limit. */
  runOutsideTransaction(sql: string, signal?: AbortSignal): Promise<void>;
  close(): Promise<void>;
}

export const DEFAULT_POOL_SIZE = 20;

/** Prepared plans take memory in the database, so a connection that has more than this many is replaced. */
const MAX_PREPARED_STATEMENTS = 100;

interface WorkControl<T> {
  /** Tells whether the work's time ran out or its caller left in the meantime. */
  wasStopped(): boolean;
  /** Cancels the running statement, and ends the work at once with a result or an error. */
  finishEarly(result: T): void;
  failEarly(error: unknown): void;
  /** Cancels the running statement, and lets the work go on without the connection. */
  cancelStatement(): void;
}

/** Work on a pooled connection. */
type ConnectionWork<T> = (client: PooledConnection, control: WorkControl<T>) => Promise<T>;

export function openDatabase({
  url,
  limits,
  poolSize = DEFAULT_POOL_SIZE,
  preparedStatements = true,
}: DatabaseOptions): Database {
  const waitMilliseconds = Math.max(limits.queryMilliseconds, 5000);
  const maxTransactionMilliseconds = 10 * waitMilliseconds;
  const connectionConfig = { connectionString: url, assumePooler: !preparedStatements, keepAlive: true };
  function createPool(share: number, connectionTimeoutMillis: number): pg.Pool {
    return createConnectionPool({
      ...connectionConfig,
      // Pail keeps its own time limits. With these, the database also ends the work of a server that has died.
      timeouts: { statement: limits.queryMilliseconds + 1000, idleInTransaction: maxTransactionMilliseconds },
      max: Math.max(2, Math.round(poolSize * share)),
      connectionTimeoutMillis,
      idleTimeoutMillis: 300_000,
    });
  }
  const pools = {
    control: new FairPool(createPool(0.1, 5000)),
    page: new FairPool(createPool(0.3, waitMilliseconds)),
    filter: new FairPool(createPool(0.15, waitMilliseconds)),
    scan: new FairPool(createPool(0.15, waitMilliseconds)),
    write: new FairPool(createPool(0.15, waitMilliseconds)),
  };
  const prismaPool = createPool(0.15, waitMilliseconds);
  const prisma = new PrismaClient({
    adapter: new ConnectionPoolAdapter(prismaPool),
    transactionOptions: { maxWait: waitMilliseconds, timeout: maxTransactionMilliseconds },
  });
  // A writer can prepare one batch while their others take all the connections that they may have.
  const largeBatches = new FairQueue({ capacity: 2 * pools.write.size, share: pools.write.size });
  const changes = new FairQueue({ capacity: 1, share: 1 });
  // Reads leave one of Prisma's connections to changes and to loading a caller's access.
  const readConnections = prismaPool.options.max - 1;
  const managementReads = new FairQueue({ capacity: readConnections, share: Math.ceil(readConnections / 2) });
  const prepared = new WeakMap<pg.PoolClient, Set<string>>();

  /** Runs `work` on a pooled connection, and cancels it in the database when its time is up or `signal` aborts. */
  async function withConnection<T>(
    { shareKey }: Consumer,
    poolName: PoolName,
    work: ConnectionWork<T>,
    signal?: AbortSignal,
  ): Promise<T> {
    const { client, giveBack } = await pools[poolName].borrow(poolName === "control" ? undefined : shareKey, signal);
    let stop: (reason: unknown) => void = () => {};
    let finishEarly: (result: T) => void = () => {};
    let reusable = true;
    let cancellation: Promise<void> | undefined;
    const stopped = new Promise<T>((resolve, reject) => {
      stop = (reason) => {
        cancellation ??= cancelStatement(client);
        reject(reason);
      };
      finishEarly = (result) => {
        cancellation ??= cancelStatement(client);
        resolve(result);
      };
    });
    const control: WorkControl<T> = {
      wasStopped: () => cancellation !== undefined,
      finishEarly,
      failEarly: stop,
      cancelStatement() {
        cancellation ??= cancelStatement(client);
      },
    };
    const timeoutError = (): PailError =>
      poolName === "write" ? writeTimeoutError(limits) : queryTimeoutError(limits);
    const onAbort = (): void => stop(cancelledError());
    const timer = setTimeout(() => stop(timeoutError()), poolName === "control" ? 5000 : limits.queryMilliseconds);
    signal?.addEventListener("abort", onAbort);
    try {
      if (signal?.aborted) throw cancelledError();
      return await Promise.race([stopped, work(client, control)]);
    } catch (error) {
      if (!(error instanceof PailError)) reusable = false;
      if (poolName === "control" && error instanceof PailError)
        throw new PailError("UNAVAILABLE", "The database does not answer. Try again shortly.");
      // 57014 is query_canceled, which statement_timeout raises.
      throw hasSqlState(error, "57014") ? timeoutError() : error;
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", onAbort);
      // A cancelled connection is closed, because a cancel request that arrives late could hit its next statement.
      if (cancellation) void cancellation.then(() => giveBack(true));
      else giveBack(!reusable || (prepared.get(client)?.size ?? 0) > MAX_PREPARED_STATEMENTS);
    }
  }

  let citus = { found: false, until: 0 };
  async function hasCitus(): Promise<boolean> {
    if (performance.now() >= citus.until) {
      const rows = await withConnection(PAIL_ITSELF, "control", (client) =>
        client.withSettings(() => runStatement(client, { text: HAS_CITUS_SQL })),
      );
      citus = { found: rows.length > 0, until: performance.now() + 2000 };
    }
    return citus.found;
  }

  function query(
    consumer: Consumer,
    poolName: PoolName,
    statement: SqlStatement,
    signal?: AbortSignal,
  ): Promise<TextRow[]> {
    const work: ConnectionWork<TextRow[]> = (client, { finishEarly, failEarly }) => {
      const read = (): Promise<TextRow[]> =>
        readBoundedRows(client, preparedStatements ? statement : { ...statement, name: undefined }, {
          budget: poolName === "control" ? undefined : consumer.responseBudget,
          onAbandon: (outcome) => ("rows" in outcome ? finishEarly(outcome.rows) : failEarly(outcome.error)),
        });
      if (preparedStatements && statement.name)
        prepared.set(client, (prepared.get(client) ?? new Set<string>()).add(statement.name));
      return client.withSettings(read);
    };
    return withConnection(consumer, poolName, work, signal);
  }

  async function snapshot<T>(
    consumer: Consumer,
    poolName: PoolName,
    work: (snapshot: Snapshot) => Promise<T>,
    signal?: AbortSignal,
  ): Promise<T> {
    const failure = new AbortController();
    try {
      const read: ConnectionWork<T> = (client, control) => readInSnapshot(client, control, failure.signal, work);
      return await withConnection(consumer, poolName, read, signal);
    } catch (error) {
      failure.abort(error);
      throw error;
    }
  }

  function connect(pipeline = false): Promise<Connection> {
    return new Connection({ ...connectionConfig, connectionTimeoutMillis: 5000, pipeline }).connect();
  }

  async function runOutsideTransaction(sql: string, signal?: AbortSignal): Promise<void> {
    const connection = await connect(true);
    const disconnect = (): void => connection.destroy();
    signal?.addEventListener("abort", disconnect);
    try {
      signal?.throwIfAborted();
      await connection.runOutsideTransaction(sql);
    } finally {
      signal?.removeEventListener("abort", disconnect);
      await connection.end();
    }
  }

  async function close(): Promise<void> {
    await prisma.$disconnect();
    await Promise.all([prismaPool, ...Object.values(pools)].map((each) => each.end()));
  }

  function forConsumer(consumer: Consumer): Database {
    return {
      prisma,
      limits,
      consumer,
      query: <Row extends TextRow>(poolName: PoolName, statement: SqlStatement, signal?: AbortSignal) =>
        query(consumer, poolName, statement, signal) as Promise<Row[]>,
      transaction: (poolName, work, signal) =>
        withConnection(consumer, poolName, (client, { wasStopped }) => inTransaction(client, work, wasStopped), signal),
      snapshot: (poolName, work, signal) => snapshot(consumer, poolName, work, signal),
      queueChange: (work) => changes.run(consumer.shareKey, work),
      queueManagementRead: (work, signal) => managementReads.run(consumer.shareKey, work, { signal }),
      admitLargeBatch: () => largeBatches.acquire(consumer.shareKey, { timeoutMilliseconds: waitMilliseconds }),
      forConsumer,
      hasCitus,
      connect,
      runOutsideTransaction,
      close,
    };
  }

  return forConsumer(PAIL_ITSELF);
}

/** Runs a statement in either kind of transaction, and discards its result. */
export async function executeInTransaction(tx: AnyTransaction, statement: SqlStatement): Promise<void> {
  // Only a connection from a pg pool has `release`.
  if ("release" in tx) await runStatement(tx, statement);
  else await tx.$executeRawUnsafe(statement.text, ...(statement.values ?? []));
}

export function queryTimeoutError({ queryMilliseconds }: Limits): PailError {
  return limitExceeded("queryMilliseconds", queryMilliseconds, "The query took too long");
}

/** A write that is too slow is no fault of its sender, who must be told to send it again and not to drop it. */
function writeTimeoutError({ queryMilliseconds }: Limits): PailError {
  const message = `The database did not finish the write within ${queryMilliseconds} ms. Try again shortly.`;
  return new PailError("UNAVAILABLE", message, { limit: "queryMilliseconds", max: queryMilliseconds });
}

async function inTransaction<T>(
  client: PooledConnection,
  work: (client: pg.PoolClient) => Promise<T>,
  wasStopped: () => boolean,
): Promise<T> {
  await client.begin();
  try {
    const result = await work(client);
    // The caller has already been told that the work failed, so it must not commit.
    if (wasStopped()) throw new Error("The transaction was stopped.");
    await client.query("COMMIT");
    return result;
  } catch (error) {
    // After any other error the connection is closed, which also rolls back.
    if (error instanceof PailError) await client.query("ROLLBACK");
    throw error;
  }
}
