import { PailError } from "../../core/errors.js";
import { SYSTEM_TABLE } from "../../policy/catalog/tables.js";
import type { Database } from "../../store/postgres/database.js";
import type { NewRecord } from "../../store/rows/batch.js";
import { insertStatements, writeRecords } from "../../store/rows/write.js";
import type { Statement } from "../../store/sql/statement.js";
import type { AuditEvent } from "./events.js";

/** Queries and refusals, written in batches and off the request's path. */
export interface AuditTrail {
  /** Throws UNAVAILABLE when too many events wait: a query that cannot be recorded is not answered. */
  add(event: AuditEvent): void;
  /** The statements that write an event inside the transaction of the change it records. */
  statementsFor(event: AuditEvent): Statement[];
  waiting(): number;
  /** Writes what waits. After a failure it still waits. */
  flush(): Promise<void>;
  close(): Promise<void>;
}

const FLUSH_MILLISECONDS = 250;
const MAX_WAITING = 50_000;

export function auditStatements(bucketId: number, event: AuditEvent): Statement[] {
  return insertStatements(SYSTEM_TABLE, toRecord(bucketId, event));
}

export function openAuditTrail(db: Database, bucketId: number, onError: (error: unknown) => void): AuditTrail {
  const queue: NewRecord[] = [];
  let flushing: Promise<void> | undefined;
  async function write(): Promise<void> {
    const batch = queue.slice();
    await writeRecords(db, SYSTEM_TABLE, batch);
    queue.splice(0, batch.length);
  }
  function start(): Promise<void> {
    flushing ??= write().finally(() => {
      flushing = undefined;
    });
    return flushing;
  }
  async function flush(): Promise<void> {
    await flushing?.catch(() => {});
    await start();
  }
  let failing = false;
  const timer = setInterval(() => {
    if (flushing || queue.length === 0) return;
    start().then(
      () => {
        failing = false;
      },
      (error: unknown) => {
        if (!failing) onError(error);
        failing = true;
      },
    );
  }, FLUSH_MILLISECONDS).unref();
  return {
    add(event) {
      if (queue.length >= MAX_WAITING)
        throw new PailError("UNAVAILABLE", "The audit trail cannot be written, so no query is answered.");
      queue.push(toRecord(bucketId, event));
    },
    statementsFor: (event) => auditStatements(bucketId, event),
    waiting: () => queue.length,
    flush,
    async close() {
      clearInterval(timer);
      await flush().catch(onError);
    },
  };
}

const UNSTORABLE_ESCAPE = /\\u(0000|d[89a-f])/;

function toRecord(bucketId: number, event: AuditEvent): NewRecord {
  let json = JSON.stringify(event);
  // One name with a NUL in it would otherwise fail its whole batch, again and again.
  if (UNSTORABLE_ESCAPE.test(json)) {
    json = JSON.stringify(event, (_, value: unknown) =>
      typeof value === "string" ? value.toWellFormed().replaceAll("\0", "\ufffd") : value,
    );
  }
  return { bucketId, timestamp: Date.now() * 1000, json };
}
