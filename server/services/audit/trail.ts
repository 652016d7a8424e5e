import { PailError } from "../../core/errors.js";
import { SYSTEM_TABLE } from "../../policy/catalog/tables.js";
import type { AnyTransaction } from "../../store/postgres/database.js";
import type { NewRecord, RecordStore } from "../../store/record-store.js";
import type { AuditEvent } from "./events.js";

/**
 * Writes audit events as records of the system bucket. Events of queries and refusals are queued and written in
 * batches, so that requests do not wait for them. The event of a change is written in the change's own transaction.
 */
export interface AuditTrail {
  /**
   * Queues an event. Throws UNAVAILABLE if the queue is full, because a query that cannot be audited must not be
   * answered.
   */
  add(event: AuditEvent): void;
  /** Writes an event inside the transaction of the change that it describes. */
  writeInTransaction(tx: AnyTransaction, event: AuditEvent): Promise<void>;
  /** Returns the number of queued events. */
  queueLength(): number;
  /** Writes the queued events. If that fails, they stay in the queue. */
  flush(): Promise<void>;
  close(): Promise<void>;
}

const FLUSH_MILLISECONDS = 250;
const MAX_QUEUED_EVENTS = 50_000;

/** Writes an event inside a transaction, for code that runs without an open trail, such as start-up. */
export function writeAuditEvent(
  recordStore: RecordStore,
  tx: AnyTransaction,
  bucketId: number,
  event: AuditEvent,
): Promise<void> {
  return recordStore.writeInTransaction(tx, SYSTEM_TABLE, toRecord(bucketId, event));
}

/** `onError` is called for the first of a series of failed writes, and if the last write on closing fails. */
export function openAuditTrail(
  recordStore: RecordStore,
  bucketId: number,
  onError: (error: unknown) => void,
): AuditTrail {
  const queue: NewRecord[] = [];
  let flushing: Promise<void> | undefined;
  async function writeQueue(): Promise<void> {
    const batch = recordStore.newBatch(SYSTEM_TABLE);
    for (const record of queue) batch.add(record);
    await batch.write();
    queue.splice(0, batch.size);
  }
  function startFlush(): Promise<void> {
    flushing ??= writeQueue().finally(() => {
      flushing = undefined;
    });
    return flushing;
  }
  async function flush(): Promise<void> {
    await flushing?.catch(() => {});
    await startFlush();
  }
  let failing = false;
  const timer = setInterval(() => {
    if (flushing || queue.length === 0) return;
    startFlush().then(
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
      if (queue.length >= MAX_QUEUED_EVENTS)
        throw new PailError("UNAVAILABLE", "The audit trail cannot be written, so no query is answered.");
      queue.push(toRecord(bucketId, event));
    },
    writeInTransaction: (tx, event) => writeAuditEvent(recordStore, tx, bucketId, event),
    queueLength: () => queue.length,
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
  // PostgreSQL cannot store a NUL or a lone surrogate. One such event would otherwise fail its batch on every retry.
  if (UNSTORABLE_ESCAPE.test(json)) {
    json = JSON.stringify(event, (_, value: unknown) =>
      typeof value === "string" ? value.toWellFormed().replaceAll("\0", "\ufffd") : value,
    );
  }
  return { bucketId, timestamp: Date.now() * 1000, json };
}
