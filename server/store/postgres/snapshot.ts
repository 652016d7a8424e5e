/** Runs several reads in one read-only transaction, so that they all see the database as it was at one moment. */
import { PailError } from "../../core/errors.js";
import { cancelledError } from "../../core/fair-queue.js";
import type { ResponseBudget } from "../../core/response-budget.js";
import { readBoundedRows } from "../sql/bounded-rows.js";
import { createQuery, type SqlStatement, type TextRow } from "../sql/statement.js";
import type { PooledConnection } from "./connection.js";

/** Its statements must run one at a time. */
export interface Snapshot {
  /** Aborts when the time is up or the caller has left, so that work outside the database can stop too. */
  signal: AbortSignal;
  /** Counts the rows against `budget`, if there is one. No statement can follow one that its `maxBytes` ended early. */
  query<Row extends TextRow>(statement: SqlStatement, budget?: ResponseBudget): Promise<Row[]>;
  /** Passes on each row as it arrives, and keeps none of them. */
  forEachRow(statement: SqlStatement, onRow: (row: TextRow) => void): Promise<void>;
}

export interface StatementControl {
  /** Tells whether a statement was cancelled. The connection is then closed, which also ends the transaction. */
  wasStopped(): boolean;
  cancelStatement(): void;
}

export async function readInSnapshot<T>(
  client: PooledConnection,
  control: StatementControl,
  signal: AbortSignal,
  work: (snapshot: Snapshot) => Promise<T>,
): Promise<T> {
  function query(statement: SqlStatement, budget?: ResponseBudget): Promise<TextRow[]> {
    return new Promise((resolve, reject) => {
      if (control.wasStopped()) throw cancelledError();
      readBoundedRows(client, statement, {
        budget,
        onAbandon(outcome) {
          control.cancelStatement();
          if ("rows" in outcome) resolve(outcome.rows);
          else reject(outcome.error);
        },
      }).then(resolve, reject);
    });
  }

  function forEachRow(statement: SqlStatement, onRow: (row: TextRow) => void): Promise<void> {
    return new Promise((resolve, reject) => {
      if (control.wasStopped()) throw cancelledError();
      const running = createQuery(statement)
        .on("error", reject)
        .on("end", () => resolve());
      running.on("row", (row: TextRow) => {
        try {
          if (!control.wasStopped()) onRow(row);
        } catch (error) {
          control.cancelStatement();
          reject(error);
        }
      });
      client.query(running);
    });
  }

  await client.begin("ISOLATION LEVEL REPEATABLE READ, READ ONLY");
  try {
    const result = await work({ signal, query: query as Snapshot["query"], forEachRow });
    if (!control.wasStopped()) await client.query("COMMIT");
    return result;
  } catch (error) {
    // After any other error the connection is closed, which also rolls back.
    if (error instanceof PailError && !control.wasStopped()) await client.query("ROLLBACK");
    throw error;
  }
}
