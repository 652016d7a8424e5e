import { PailError } from "../../core/errors.js";
import { runStatement, type TextRow } from "../sql/statement.js";
import type { Database } from "./database.js";
import { hasSqlState, readOnlyError } from "./failures.js";

const CHECK = { text: "SELECT current_setting('transaction_read_only') FROM environment" };
const NEW_CONNECTION_INTERVAL_MS = 1000;
const CHECK_TIMEOUT_MS = 5000;
const TOO_MANY_CONNECTIONS = "53300";

/**
 * Checks that the database can serve requests. It tries a new connection as well as a pooled one, because a changed
 * password or a read-only default affects only new sessions. Anyone can ask for a check, so the result of a new
 * connection is shared for a second.
 */
export class ReadinessCheck {
  readonly #db: Database;
  #newConnection: Promise<void> = Promise.resolve();
  #validUntil = 0;

  constructor(db: Database) {
    this.#db = db;
  }

  /** Throws the reason if the database is not ready. */
  async run(): Promise<void> {
    const rows = await this.#db.query("control", CHECK);
    if (rows.length === 0) throw new PailError("UNAVAILABLE", "The database has not been set up.");
    if (performance.now() >= this.#validUntil) {
      this.#validUntil = Number.POSITIVE_INFINITY;
      this.#newConnection = this.#tryNewConnection().finally(() => {
        this.#validUntil = performance.now() + NEW_CONNECTION_INTERVAL_MS;
      });
    }
    await this.#newConnection.catch((error: unknown) => {
      // The pools can still serve requests while the database has no connection to spare.
      if (!hasSqlState(error, TOO_MANY_CONNECTIONS)) throw error;
    });
  }

  async #tryNewConnection(): Promise<void> {
    const connection = await this.#db.connect();
    const timer = setTimeout(() => connection.destroy(), CHECK_TIMEOUT_MS);
    try {
      const [row]: TextRow[] = await connection.withSettings(() => runStatement(connection, CHECK));
      if (row?.[0] === "on") throw readOnlyError();
    } finally {
      await connection.end();
      clearTimeout(timer);
    }
  }
}
