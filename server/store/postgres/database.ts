import { PrismaPg } from "@prisma/adapter-pg";
import pg from "pg";
import { limitExceeded, PailError } from "../../core/errors.js";
import type { Limits } from "../../core/limits.js";
import { type Prisma, PrismaClient } from "../generated/prisma/client.js";
import { run, type Statement, type TextRow } from "../sql/statement.js";
import { cancelStatement } from "./cancel.js";
import { HAS_CITUS_SQL } from "./citus/detect.js";
import { hasSqlState } from "./failures.js";

export type Transaction = Prisma.TransactionClient;

/** Each kind of work has its own connections, so that slow scans and large writes cannot starve small queries. */
export type Lane = "control" | "page" | "filter" | "scan" | "write";

export interface DatabaseOptions {
  url: string;
  limits: Limits;
  /** Connections in all, shared out among the lanes. */
  poolSize?: number;
  /** Off for a pooler in transaction mode: neither named statements nor settings are then kept on a connection. */
  preparedStatements?: boolean;
}

export interface Database {
  prisma: PrismaClient;
  limits: Limits;
  query<Row extends TextRow>(lane: Lane, statement: Statement, signal?: AbortSignal): Promise<Row[]>;
  /** All of `work` shares one time limit. */
  transaction<T>(lane: Lane, work: (client: pg.PoolClient) => Promise<T>, signal?: AbortSignal): Promise<T>;
  /** As of a few seconds ago. */
  hasCitus(): Promise<boolean>;
  /** A connection outside the lanes and their time limit. The caller ends it. */
  connect(): Promise<pg.Client>;
  close(): Promise<void>;
}

export const DEFAULT_POOL_SIZE = 20;

/** Plans take memory in the database, so a connection that has prepared this many is replaced. */
const MAX_PREPARED = 100;

/** The connections whose work was stopped. A late cancel could hit their next statement, so none is reused. */
const cancels = new WeakMap<pg.PoolClient, Promise<void>>();

export function openDatabase({
  url,
  limits,
  poolSize = DEFAULT_POOL_SIZE,
  preparedStatements = true,
}: DatabaseOptions): Database {
  // Not start-up parameters, which poolers refuse. Compiling a plan over many partitions costs more than it saves.
  const settings = (scope: "SESSION" | "LOCAL"): string =>
    `SET ${scope} statement_timeout = ${Math.ceil(limits.queryMilliseconds) + 1000}; SET ${scope} jit = off`;
  const begin = preparedStatements ? "BEGIN" : `BEGIN; ${settings("LOCAL")}`;
  function pool(share: number, waitMilliseconds: number): pg.Pool {
    const created = new pg.Pool({
      connectionString: url,
      application_name: "pail",
      max: Math.max(2, Math.round(poolSize * share)),
      connectionTimeoutMillis: waitMilliseconds,
      idleTimeoutMillis: 300_000,
      keepAlive: true,
      onConnect: preparedStatements ? (client) => client.query(settings("SESSION")) : undefined,
    });
    // A broken connection also fails the statement that is using it, which is where it is reported.
    return created.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
  }
  const wait = Math.max(limits.queryMilliseconds, 5000);
  const lanes = {
    control: pool(0.1, 5000),
    page: pool(0.3, wait),
    filter: pool(0.15, wait),
    scan: pool(0.15, wait),
    write: pool(0.15, wait),
  };
  const prismaPool = pool(0.15, wait);
  const prisma = new PrismaClient({
    adapter: new PrismaPg(prismaPool),
    transactionOptions: { maxWait: wait, timeout: 10 * wait },
  });
  const prepared = new WeakMap<pg.PoolClient, Set<string>>();

  async function using<T>(lane: Lane, work: (client: pg.PoolClient) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const client = await lanes[lane].connect();
    let stop: (reason: PailError) => void = () => {};
    let reusable = true;
    const stopped = new Promise<never>((_, reject) => {
      stop = (reason) => {
        if (!cancels.has(client)) cancels.set(client, cancelStatement(client));
        reject(reason);
      };
    });
    const timeUp = (): PailError =>
      limitExceeded("queryMilliseconds", limits.queryMilliseconds, "The query took too long");
    const leave = (): void => stop(callerLeft());
    const timer = setTimeout(() => stop(timeUp()), lane === "control" ? 5000 : limits.queryMilliseconds);
    signal?.addEventListener("abort", leave);
    try {
      if (signal?.aborted) throw callerLeft();
      return await Promise.race([work(client), stopped]);
    } catch (error) {
      if (!(error instanceof PailError)) reusable = false;
      if (lane === "control" && error instanceof PailError)
        throw new PailError("UNAVAILABLE", "The database does not answer. Try again shortly.");
      throw hasSqlState(error, "57014") ? timeUp() : error;
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", leave);
      const cancel = cancels.get(client);
      if (cancel) void cancel.then(() => client.release(true));
      else client.release(!reusable || (prepared.get(client)?.size ?? 0) > MAX_PREPARED);
    }
  }

  let citus = { found: false, until: 0 };
  async function hasCitus(): Promise<boolean> {
    if (performance.now() >= citus.until) {
      const rows = await using("control", (client) => run(client, { text: HAS_CITUS_SQL }));
      citus = { found: rows.length > 0, until: performance.now() + 2000 };
    }
    return citus.found;
  }

  return {
    hasCitus,
    prisma,
    limits,
    query: <Row extends TextRow>(lane: Lane, statement: Statement, signal?: AbortSignal) =>
      using(
        lane,
        (client) => {
          if (!preparedStatements) {
            const unnamed = (): Promise<Row[]> => run<Row>(client, { ...statement, name: undefined });
            // Only for a scan are the settings worth two more round trips.
            return lane === "scan" ? inTransaction(client, begin, unnamed) : unnamed();
          }
          if (statement.name) prepared.set(client, (prepared.get(client) ?? new Set<string>()).add(statement.name));
          return run<Row>(client, statement);
        },
        signal,
      ),
    transaction: (lane, work, signal) => using(lane, (client) => inTransaction(client, begin, work), signal),
    async connect() {
      const client = new pg.Client({ connectionString: url, application_name: "pail", connectionTimeoutMillis: 5000 });
      await client.on("error", () => {}).connect();
      if (preparedStatements) await client.query("SET statement_timeout = 0");
      return client;
    },
    async close() {
      await prisma.$disconnect();
      await Promise.all([prismaPool, ...Object.values(lanes)].map((each) => each.end()));
    },
  };
}

async function inTransaction<T>(
  client: pg.PoolClient,
  begin: string,
  work: (client: pg.PoolClient) => Promise<T>,
): Promise<T> {
  await client.query(begin);
  try {
    const result = await work(client);
    // The caller has been told that it failed.
    if (cancels.has(client)) throw new Error("The transaction was stopped.");
    await client.query("COMMIT");
    return result;
  } catch (error) {
    // After any other error the connection is closed, which rolls back too.
    if (error instanceof PailError) await client.query("ROLLBACK");
    throw error;
  }
}

function callerLeft(): PailError {
  return new PailError("UNAVAILABLE", "The request was cancelled.");
}
