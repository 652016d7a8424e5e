/**
 * Runs DuckDB, which writes and scans the Parquet files. It is loaded when it is first needed. It can open no file
 * outside the process's private folder, and can load no extension.
 *
 * Reading and writing use separate instances, so that neither can take the other's memory. Each call into DuckDB
 * occupies one of libuv's four threads until it ends. At most three turns run at once, which leaves a thread for files,
 * DNS and compression.
 */
import { mkdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import type { DuckDBConnection, DuckDBInstance } from "@duckdb/node-api";
import { PailError } from "../../core/errors.js";
import { cancelledError, FairQueue } from "../../core/fair-queue.js";
import type { PrivateFolder } from "./folder.js";

export type DuckDbLibrary = typeof import("@duckdb/node-api");

/** Whose turn it is, and when to stop. */
export interface Turn {
  user: string;
  signal?: AbortSignal;
}

type Purpose = "read" | "write";
type EngineWork<T> = (connection: DuckDBConnection) => Promise<T>;

/** Each thread needs memory for a row group, so the number of threads is bounded along with the memory. */
const RESOURCES: Readonly<Record<Purpose, Record<string, string>>> = {
  read: { memory_limit: "320MiB", threads: String(Math.min(availableParallelism(), 4)) },
  write: { memory_limit: "320MiB", threads: "1" },
};

const INTERRUPT_INTERVAL_MILLISECONDS = 10;

export class EngineMemoryError extends PailError {
  constructor(cause: Error) {
    const message = "The work on sealed records needs more memory than the server allows. Narrow the query.";
    super("LIMIT_EXCEEDED", message, { limit: "segmentMemory" });
    this.cause = cause;
  }
}

export class DuckDbEngine {
  readonly #folder: PrivateFolder;
  readonly #loadLibrary: () => Promise<DuckDbLibrary>;
  readonly #turns = new FairQueue({ capacity: 3, share: 2 });
  readonly #writers = new FairQueue({ capacity: 1, share: 1 });
  readonly #instances = new Map<Purpose, Promise<DuckDBInstance>>();
  #library: Promise<DuckDbLibrary> | undefined;

  constructor(folder: PrivateFolder, loadLibrary: () => Promise<DuckDbLibrary> = () => import("@duckdb/node-api")) {
    this.#folder = folder;
    this.#loadLibrary = loadLibrary;
  }

  /** Loads DuckDB. Throws UNAVAILABLE if its binary is missing or does not run on this machine. */
  library(): Promise<DuckDbLibrary> {
    this.#library ??= this.#loadLibrary().catch((cause: unknown) => {
      const message =
        "This server cannot load DuckDB, so it can neither seal records nor read sealed ones. Install Pail with its optional dependencies, on a platform that DuckDB supports.";
      throw Object.assign(new PailError("UNAVAILABLE", message), { cause });
    });
    return this.#library;
  }

  /** Runs `work` on a new connection, in the user's turn. Its statements are interrupted when the signal aborts. */
  run<T>(turn: Turn, work: EngineWork<T>): Promise<T> {
    return this.#runOn("read", turn, work);
  }

  /** Like `run`, for work that writes a file. The process writes one file at a time. */
  runWriter<T>(turn: Turn, work: EngineWork<T>): Promise<T> {
    return this.#writers.run(turn.user, () => this.#runOn("write", turn, work), { signal: turn.signal });
  }

  async close(): Promise<void> {
    const instances = await Promise.allSettled(this.#instances.values());
    this.#instances.clear();
    for (const instance of instances) if (instance.status === "fulfilled") instance.value.closeSync();
  }

  #runOn<T>(purpose: Purpose, { user, signal }: Turn, work: EngineWork<T>): Promise<T> {
    const connectAndRun = async (): Promise<T> => {
      const instance = await this.#instance(purpose);
      this.#ensureSpillFolder(purpose);
      const connection = await instance.connect();
      try {
        return await runInterruptibly(connection, work, signal);
      } finally {
        connection.closeSync();
      }
    };
    return this.#turns.run(user, connectAndRun, { signal });
  }

  /** DuckDB creates this folder only once, but an operator may delete the cache at any time. */
  #ensureSpillFolder(purpose: Purpose): string {
    const path = join(this.#folder.ensure(), `${purpose}-spill`);
    mkdirSync(path, { recursive: true });
    return path;
  }

  #instance(purpose: Purpose): Promise<DuckDBInstance> {
    const instance =
      this.#instances.get(purpose) ??
      this.#open(purpose).catch((error: unknown) => {
        this.#instances.delete(purpose);
        throw error;
      });
    this.#instances.set(purpose, instance);
    return instance;
  }

  async #open(purpose: Purpose): Promise<DuckDBInstance> {
    const { DuckDBInstance } = await this.library();
    const folder = this.#folder.ensure();
    const instance = await DuckDBInstance.create(":memory:", {
      ...RESOURCES[purpose],
      autoinstall_known_extensions: "false",
      autoload_known_extensions: "false",
      temp_directory: this.#ensureSpillFolder(purpose),
      max_temp_directory_size: "4GiB",
      // The operating system caches the files already, and forgets one when it is deleted.
      enable_external_file_cache: "false",
    });
    const connection = await instance.connect();
    await connection.run(`
      SET GLOBAL parquet_metadata_cache = ${purpose === "read"};
      SET allowed_directories = [${sqlString(folder)}];
      SET enable_external_access = false;
      SET lock_configuration = true`);
    connection.closeSync();
    return instance;
  }
}

async function runInterruptibly<T>(
  connection: DuckDBConnection,
  work: EngineWork<T>,
  signal?: AbortSignal,
): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  // An interrupt reaches only a statement that is already running, so it is repeated until the work has ended.
  const interrupt = (): void => {
    connection.interrupt();
    timer = setInterval(() => connection.interrupt(), INTERRUPT_INTERVAL_MILLISECONDS);
  };
  signal?.addEventListener("abort", interrupt);
  try {
    signal?.throwIfAborted();
    const result = await work(connection);
    // An interrupted stream can end without an error, and so look like a complete result.
    signal?.throwIfAborted();
    return result;
  } catch (error) {
    if (signal?.aborted) throw signal.reason instanceof PailError ? signal.reason : cancelledError();
    if (error instanceof Error && error.message.startsWith("Out of Memory Error")) throw new EngineMemoryError(error);
    throw error;
  } finally {
    signal?.removeEventListener("abort", interrupt);
    clearInterval(timer);
  }
}

/** Quotes text as a DuckDB string literal. */
export function sqlString(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** Returns the table function that reads a segment's file. The folder's name must not be taken for a column. */
export function readParquetSql(path: string): string {
  return `read_parquet(${sqlString(path)}, hive_partitioning = false)`;
}

/** Runs a statement that selects one JSON value, and parses that value. */
export async function selectJson<T>(connection: DuckDBConnection, sql: string): Promise<T> {
  return JSON.parse(String((await connection.runAndReadAll(sql)).value(0, 0)));
}
