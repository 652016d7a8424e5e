import { setImmediate } from "node:timers/promises";
import { badInput, PailError, quoted } from "../../core/errors.js";
import { checkText, isObject } from "../../core/storable.js";
import { DAY_MICROS, formatInstant } from "../../core/time.js";
import { BatchDigest } from "../../ingest/batch-digest.js";
import { checkBatchSize } from "../../ingest/batch-size.js";
import { flattenRecord, RecordProblem } from "../../ingest/flatten.js";
import { applyRoutingRules } from "../../ingest/routing.js";
import { readTimestamp } from "../../ingest/timestamp.js";
import { possiblyAllowed } from "../../policy/access/decide.js";
import type { WriteDecider } from "../../policy/access/decide-write.js";
import { canonicalBucketName } from "../../policy/catalog/buckets.js";
import {
  requireTable,
  SYSTEM_TABLE,
  type TableDefinition,
  tableWritePermissions,
} from "../../policy/catalog/tables.js";
import type { Bucket } from "../../store/environment.js";
import type { Stores } from "../session.js";
import { type BatchMeter, withBatchMeter } from "./batch-meter.js";
import {
  batchRefusedError,
  fieldsForbiddenError,
  type Refusal,
  toRefusal,
  type Writer,
  writeDecider,
  writeForbiddenError,
} from "./write-access.js";

export interface IngestRequest {
  table: string;
  bucket?: string | null;
  records: readonly unknown[];
  idempotencyKey?: string | null;
  /**
   * If true, the valid records are stored and the others reported, as OTLP requires. Otherwise one bad record refuses
   * them all.
   */
  partial?: boolean;
  /** If true, the records are checked as usual, but nothing is stored and the idempotency key is ignored. */
  dryRun?: boolean | null;
  /** Turns what a sender sent into a record. It may throw a RecordProblem, which refuses that one record. */
  convert?: (sent: unknown, index: number) => unknown;
}

export interface IngestResult {
  accepted: number;
  /** True if the idempotency key showed that an earlier request had stored these records. */
  repeated: boolean;
  refusals: Refusal[];
}

/** A large batch yields to the event loop after this many records, so that other requests can run. */
const RECORDS_BEFORE_YIELDING = 1000;
const MAX_KEY_LENGTH = 255;

/** A bucket that the writer may write at least some records to. */
interface WritableBucket {
  bucket: Bucket;
  decider: WriteDecider;
}

/**
 * Validates, flattens and routes each record, checks that the writer may write it as it will be stored, and stores the
 * batch. One record that the writer may not write refuses the whole batch, even if `partial` is set.
 */
export function ingestRecords(stores: Stores, writer: Writer, request: IngestRequest): Promise<IngestResult> {
  return withBatchMeter(stores.db, (meter) => prepareAndStore(stores, writer, request, meter));
}

async function prepareAndStore(
  { db, recordStore }: Stores,
  writer: Writer,
  request: IngestRequest,
  meter: BatchMeter,
): Promise<IngestResult> {
  const table = requireTable(request.table);
  const requestedBucket = request.bucket == null ? undefined : canonicalBucketName(request.bucket);
  const key = request.dryRun ? undefined : (request.idempotencyKey ?? undefined);
  const resolveBucket = bucketResolver(writer, table, requestedBucket);
  checkBatchSize(request.records.length, db.limits);
  if (key !== undefined) checkIdempotencyKey(key);

  const rules = writer.environment.routes.filter((rule) => rule.table === table.name);
  const digest = key === undefined ? undefined : new BatchDigest(table.name, requestedBucket);
  const now = Date.now() * 1000;
  const batch = recordStore.newBatch(table.name);
  const refusals: Refusal[] = [];
  let denial: PailError | undefined;
  for (const [index, sent] of request.records.entries()) {
    if (index > 0 && index % RECORDS_BEFORE_YIELDING === 0) await setImmediate();
    let json = "";
    try {
      const record = request.convert ? request.convert(sent, index) : sent;
      if (!isObject(record)) throw new RecordProblem(undefined, "is not a JSON object");
      const timestamp = record.timestamp == null ? undefined : readTimestamp(record.timestamp);
      const fields = flattenRecord(record, db.limits, "timestamp");
      const sentJson = digest && JSON.stringify(fields);
      const sentContext = fields["dt.security_context"];
      const bucketName = requestedBucket ?? applyRoutingRules(rules, fields);
      json = sentJson && fields["dt.security_context"] === sentContext ? sentJson : JSON.stringify(fields);
      digest?.add(timestamp, sentJson ?? json, json);
      // After a denial, the remaining records are read only to complete the digest.
      if (!denial) {
        const { bucket, decider } = resolveBucket(bucketName);
        if (!decider.mayWrite(fields)) {
          const wasRouted = requestedBucket === undefined;
          throw fieldsForbiddenError(writer, table, decider, { action: `write record ${index}`, index, wasRouted });
        }
        if (timestamp !== undefined && timestamp < now - bucket.retentionDays * DAY_MICROS)
          throw expiredProblem(timestamp, bucket, bucketName !== requestedBucket);
        batch.add({ bucketId: bucket.id, timestamp: timestamp ?? now, json });
      }
    } catch (error) {
      if (error instanceof RecordProblem) refusals.push(toRefusal(error, "Record", index));
      else if (error instanceof PailError && digest) denial = error;
      else throw error;
    }
    const pause = meter(json);
    if (pause) await pause;
  }
  const idempotency = key === undefined || !digest ? undefined : { userId: writer.user.id, key, ...digest.finish() };
  const failure = denial ?? (refusals[0] && !request.partial ? batchRefusedError(refusals[0], refusals) : undefined);
  if (failure) {
    // A batch that was stored can be refused when it is retried, because the rules now route it to a bucket that is
    // closed to the writer or has a shorter retention. The writer must still learn that it is stored. An invalid record
    // is not part of the digest, and `pail import` relies on getting the same refusal for it each time.
    const allValid = refusals.every(({ details }) => details.reason === "expired");
    if (idempotency && allValid && (await batch.isRepeat(idempotency)))
      return { accepted: request.records.length, repeated: true, refusals: [] };
    throw failure;
  }
  if (request.dryRun) return { accepted: batch.size, repeated: false, refusals };
  const stored = await batch.write(idempotency);
  return { accepted: batch.size, repeated: !stored, refusals };
}

/**
 * Returns a function that finds a bucket by name and checks, once for each bucket, that the writer may write to it.
 * Throws immediately if the writer can write to no bucket of the table, or not to the requested one.
 */
function bucketResolver(
  writer: Writer,
  table: TableDefinition,
  requestedBucket: string | undefined,
): (name: string | undefined) => WritableBucket {
  if (table.name === SYSTEM_TABLE)
    throw new PailError("FORBIDDEN", `Only Pail writes to ${SYSTEM_TABLE}.`, { missingPermissions: [] });
  const defaultBucket = table.bucket?.name;
  if (defaultBucket === undefined) throw badInput("Entities are not records: write them with upsertEntities.");
  if (!tableWritePermissions(table).some((permission) => possiblyAllowed(writer.access, permission, Date.now()))) {
    throw writeForbiddenError(writer, table, `the table ${table.name}`);
  }
  const checked = new Map<string, WritableBucket>();
  const resolve = (name: string = defaultBucket): WritableBucket => {
    const known = checked.get(name);
    if (known) return known;
    // A refusal must not reveal which buckets exist. So the permission is checked before the bucket is looked up, and
    // a bucket that a routing rule chose is not named.
    const decider = writeDecider(writer, table, name);
    if (!decider.mayWriteSome)
      throw writeForbiddenError(
        writer,
        table,
        requestedBucket === undefined ? "the bucket that a record is routed to" : `the bucket ${quoted(name)}`,
      );
    const bucket = writer.environment.buckets.find(
      (candidate) => candidate.name === name && candidate.table === table.name,
    );
    if (!bucket) throw new PailError("NOT_FOUND", `The table ${table.name} has no bucket ${quoted(name)}.`);
    const writable = { bucket, decider };
    checked.set(name, writable);
    return writable;
  };
  if (requestedBucket !== undefined) resolve(requestedBucket);
  return resolve;
}

function checkIdempotencyKey(key: string): void {
  checkText(key, "The idempotency key");
  if (key.length === 0 || key.length > MAX_KEY_LENGTH)
    throw badInput(`The idempotency key must have 1 to ${MAX_KEY_LENGTH} characters.`);
}

/** A bucket that a routing rule chose is not named, because the writer may not be allowed to know about it. */
function expiredProblem(timestamp: number, { name, retentionDays }: Bucket, isRouted: boolean): RecordProblem {
  const bucket = isRouted ? "the bucket that it is routed to" : `the bucket ${name}`;
  const message = `is ${formatInstant(timestamp)}, which is past the retention of ${bucket} (${retentionDays} days)`;
  return new RecordProblem("timestamp", message, { reason: "expired", retentionDays });
}
