import { PailError } from "../../core/errors.js";
import { DEFAULT_LIMITS, type Limits } from "../../core/limits.js";
import { Quota } from "../../core/quota.js";
import { SYSTEM_TABLE } from "../../policy/catalog/tables.js";
import type { AnyTransaction } from "../../store/postgres/database.js";
import type { NewRecord, RecordStore } from "../../store/record-store.js";
import type { AuditEvent } from "./events.js";
import { serializeEvent } from "./serialize.js";

/**
 * Writes audit events as records of the system bucket. Events of queries and refusals are queued and written in
 * batches, so that requests do not wait for them. The event of a change is written in the change's own transaction.
 */
export interface AuditTrail {
  /**
   * Queues an event. Throws UNAVAILABLE if the queue or the user's share of it is full, because a query that cannot be
   * audited must not be answered.
   */
  add(event: AuditEvent, shareKey: string): void;
  /** Writes an event inside the transaction of the change that it describes. */
  writeInTransaction(tx: AnyTransaction, event: AuditEvent): Promise<void>;
  /** Returns the number of queued events. */
  queueLength(): number;
  /** Writes the queued events. If that fails, they stay in the queue. */
  flush(): Promise<void>;
  close(): Promise<void>;
}

const FLUSH_MILLISECONDS = 250;
/** The queue has room for the full shares of this many users. */
const SHARES_PER_QUEUE = 4;
/** The event of a change holds whole texts from before and after it, so it may be as large as any record. */
const MAX_CHANGE_EVENT_BYTES = DEFAULT_LIMITS.recordBytes;

interface QueuedEvent {
  record: NewRecord;
  shareKey: string;
  bytes: number;
}

/** Writes an event inside a transaction, for code that runs without an open trail, such as start-up. */
export function writeAuditEvent(
  recordStore: RecordStore,
  tx: AnyTransaction,
  bucketId: number,
  event: AuditEvent,
): Promise<void> {
  return recordStore.writeInTransaction(tx, SYSTEM_TABLE, toRecord(bucketId, event, MAX_CHANGE_EVENT_BYTES));
}

/** `onError` is called for the first of a series of failed writes, and if the last write on closing fails. */
export function openAuditTrail(
  recordStore: RecordStore,
  bucketId: number,
  { auditEventBytes, auditQueueBytes }: Limits,
  onError: (error: unknown) => void,
): AuditTrail {
  const queue: QueuedEvent[] = [];
  const queuedBytes = new Quota({ capacity: auditQueueBytes, share: auditQueueBytes / SHARES_PER_QUEUE });
  let flushing: Promise<void> | undefined;
  async function writeQueue(): Promise<void> {
    const batch = recordStore.newBatch(SYSTEM_TABLE);
    for (const { record } of queue) batch.add(record);
    await batch.write();
    for (const { shareKey, bytes } of queue.splice(0, batch.size)) queuedBytes.release(shareKey, bytes);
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
    add(event, shareKey) {
      const record = toRecord(bucketId, event, auditEventBytes);
      const bytes = Buffer.byteLength(record.json);
      const exceeded = queuedBytes.take(shareKey, bytes);
      if (exceeded) {
        const message =
          exceeded === "share" && !failing
            ? "Too many of your queries are waiting to be recorded in the audit trail. Try again shortly."
            : "The audit trail cannot be written, so no query is answered.";
        throw new PailError("UNAVAILABLE", message, { limit: "auditQueueBytes", max: auditQueueBytes });
      }
      queue.push({ record, shareKey, bytes });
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

function toRecord(bucketId: number, event: AuditEvent, maxBytes: number): NewRecord {
  return { bucketId, timestamp: Date.now() * 1000, json: serializeEvent(event, maxBytes) };
}
