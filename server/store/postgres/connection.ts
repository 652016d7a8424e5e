/**
 * A connection to PostgreSQL that does not depend on the session's defaults. Pail opens no other kind.
 *
 * A direct connection applies Pail's settings once, when it opens. A pooler in transaction mode gives each transaction
 * whichever session is free, so behind a pooler every statement runs in a transaction that applies them again:
 *
 *   BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL TimeZone = 'UTC'; …
 *   SELECT …
 *   COMMIT
 *
 * Use `begin` to start a transaction and `withSettings` for a single statement, and both cases are handled.
 */
import pg from "pg";
import { ConnectionFailed, hasSqlState, READ_ONLY_TRANSACTION } from "./failures.js";
import {
  NO_TIMEOUTS,
  readSessionFacts,
  resetSettingsSql,
  type SessionFacts,
  type SessionSettings,
  type SessionTimeouts,
  sessionSettings,
  setSettingsSql,
} from "./session-settings.js";
import { withLibpqSslMode } from "./tls.js";

export interface ConnectionConfig extends pg.ClientConfig {
  /** The default is no timeouts. */
  timeouts?: SessionTimeouts;
  /** Set this to keep no settings on the session, even if no pooler is detected. */
  assumePooler?: boolean;
}

export type PooledConnection = Connection & pg.PoolClient;

export class Connection extends pg.Client {
  /** The process id that the other side announced. pg sets it while connecting. */
  declare processID: number;
  readonly #timeouts: SessionTimeouts;
  #behindPooler: boolean;
  #facts: SessionFacts | undefined;
  #settings: SessionSettings = {};
  #localSettingsSql = "";
  #refusedWrite = false;

  constructor({ timeouts = NO_TIMEOUTS, assumePooler = false, connectionString, ...config }: ConnectionConfig = {}) {
    // Without a URL, pg would connect to whatever listens on its default host.
    if (!connectionString) throw new Error("No database URL was given.");
    super({ application_name: "pail", ...config, connectionString: withLibpqSslMode(connectionString) });
    this.#timeouts = timeouts;
    this.#behindPooler = assumePooler;
    // These errors can be ignored here, because a broken connection also fails the statement that is using it.
    this.on("error", () => {});
    this.connection.on("errorMessage", (error) => {
      this.#refusedWrite ||= hasSqlState(error, READ_ONLY_TRANSACTION);
    });
  }

  get facts(): SessionFacts {
    if (!this.#facts) throw new Error("The connection has not been opened.");
    return this.#facts;
  }

  get behindPooler(): boolean {
    return this.#behindPooler;
  }

  /** Whether the session proved to be read-only. It stays so even after the database accepts writes again. */
  get refusedWrite(): boolean {
    return this.#refusedWrite;
  }

  /** The statements that apply the settings until the end of the current transaction. */
  get localSettingsSql(): string {
    return this.#localSettingsSql;
  }

  /** Connects and applies the settings. Any failure is a ConnectionFailed. pg's pool uses the form with a callback. */
  override connect(): Promise<this>;
  override connect(callback: (error: Error) => void): void;
  override connect(callback?: (error: Error) => void): Promise<this> | undefined {
    const opening = this.#open();
    if (!callback) return opening;
    opening.then(() => (callback as () => void)(), callback);
    return undefined;
  }

  async #open(): Promise<this> {
    try {
      await super.connect();
      this.#facts = await readSessionFacts(this);
      // A pooler announces a process id of its own making.
      this.#behindPooler ||= this.#facts.processId !== this.processID;
      this.#settings = sessionSettings(this.#facts, this.#timeouts);
      this.#localSettingsSql = setSettingsSql(this.#settings, "LOCAL");
      if (!this.#behindPooler) await this.query(setSettingsSql(this.#settings, "SESSION"));
      return this;
    } catch (error) {
      this.destroy();
      throw new ConnectionFailed(error as Error);
    }
  }

  /** Begins a transaction. It takes no snapshot yet. */
  async begin(mode = "ISOLATION LEVEL READ COMMITTED"): Promise<void> {
    await this.query(this.#behindPooler ? `BEGIN ${mode}; ${this.#localSettingsSql}` : `BEGIN ${mode}`);
  }

  /** Runs a statement that needs no transaction of its own. If this fails, close the connection. */
  async withSettings<T>(runStatement: () => Promise<T>): Promise<T> {
    if (!this.#behindPooler) return runStatement();
    await this.begin();
    const result = await runStatement();
    await this.query("COMMIT");
    return result;
  }

  /**
   * Runs a statement that PostgreSQL refuses inside a transaction, such as CREATE INDEX CONCURRENTLY. The connection
   * must have the option `pipeline`. SET, the statement and RESET are sent in one write, because PgBouncer lets a client
   * keep its session until everything that it has sent is answered.
   */
  async runOutsideTransaction(sql: string): Promise<void> {
    const statements = this.#behindPooler
      ? [setSettingsSql(this.#settings, "SESSION"), sql, resetSettingsSql(this.#settings)]
      : [sql];
    this.connection.stream.cork();
    const answers = statements.map((statement) => this.query(statement));
    this.connection.stream.uncork();
    for (const answer of await Promise.allSettled(answers)) if (answer.status === "rejected") throw answer.reason;
  }

  /** Closes the socket at once, without waiting for a running statement. */
  destroy(): void {
    this.connection.stream.destroy();
  }
}

/** Opens one connection with no timeouts, and checks that Pail supports the database's version and encoding. */
export async function connectChecked(databaseUrl: string): Promise<Connection> {
  const client = new Connection({ connectionString: databaseUrl, connectionTimeoutMillis: 10_000 });
  try {
    await client.connect();
    const { majorVersion, encoding } = client.facts;
    if (majorVersion < 15) throw new Error(`it is PostgreSQL ${majorVersion}, and Pail needs 15 or later`);
    if (encoding !== "UTF8") throw new Error(`its encoding is ${encoding}, and Pail needs UTF8`);
    return client;
  } catch (error) {
    await client.end();
    const { message } = error as Error;
    throw new Error(`Cannot use the database ${client.database} at ${client.host}:${client.port}: ${message}.`);
  }
}

/** A pool of Connections. It does not reuse one that proved to be read-only. */
export function createConnectionPool(config: ConnectionConfig & pg.PoolConfig): pg.Pool {
  return new pg.Pool({ ...config, Client: Connection })
    .on("error", () => {})
    .on("release", (_error, client) => {
      if ((client as PooledConnection).refusedWrite) void (client as PooledConnection).end();
    });
}
