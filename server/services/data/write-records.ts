import { createHash } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import { badInput, PailError, quoted } from "../../core/errors.js";
import { checkText, isObject } from "../../core/storable.js";
import { DAY_MICROS, formatInstant } from "../../core/time.js";
import { checkBatchSize } from "../../ingest/batch-size.js";
import { flatten, RecordProblem } from "../../ingest/flatten.js";
import { route } from "../../ingest/routing.js";
import { readTimestamp } from "../../ingest/timestamp.js";
import { possiblyAllowed } from "../../policy/access/decide.js";
import { canonicalBucketName } from "../../policy/catalog/buckets.js";
import { requireTable, SYSTEM_TABLE, type TableDefinition, writePermissionsOf } from "../../policy/catalog/tables.js";
import type { Bucket } from "../../store/environment.js";
import type { Database } from "../../store/postgres/database.js";
import { RecordBatch } from "../../store/rows/batch.js";
import { writeBatch } from "../../store/rows/write.js";
import { mayWrite, type Refusal, refusedBatch, refusedWrite, toRefusal, type Writer } from "./write-access.js";

export interface IngestRequest {
  table: string;
  bucket?: string | null;
  records: readonly unknown[];
  idempotencyKey?: string | null;
  /** Stores the good records and reports the others, as OTLP asks. Otherwise one bad record refuses them all. */
  partial?: boolean;
}

export interface IngestResult {
  accepted: number;
  repeated: boolean;
  refusals: Refusal[];
}

/** Other requests get a turn after this many records. */
const RECORDS_IN_A_TURN = 1000;
const MAX_KEY_LENGTH = 255;

export async function ingestRecords(db: Database, writer: Writer, request: IngestRequest): Promise<IngestResult> {
  const table = requireTable(request.table);
  const named = request.bucket == null ? undefined : canonicalBucketName(request.bucket);
  const key = request.idempotencyKey ?? undefined;
  const bucketFor = bucketResolver(writer, table, named);
  checkBatchSize(request.records.length, db.limits);
  if (key !== undefined) checkKey(key);

  const rules = writer.environment.routes.filter((rule) => rule.table === table.name);
  const digest = key === undefined ? undefined : createHash("sha256").update(`${table.name} ${named}`);
  const now = Date.now() * 1000;
  const batch = new RecordBatch();
  const refusals: Refusal[] = [];
  for (const [index, record] of request.records.entries()) {
    if (index > 0 && index % RECORDS_IN_A_TURN === 0) await setImmediate();
    try {
      if (!isObject(record)) throw new RecordProblem(undefined, "is not a JSON object");
      const given = record.timestamp == null ? undefined : readTimestamp(record.timestamp);
      const fields = flatten(record, db.limits, "timestamp");
      const bucket = bucketFor(named ?? route(rules, fields));
      if (given !== undefined && given < now - bucket.retentionDays * DAY_MICROS) throw expired(given, bucket);
      const json = JSON.stringify(fields);
      digest?.update(`\n${given} ${json}`);
      batch.add({ bucketId: bucket.id, timestamp: given ?? now, json });
    } catch (error) {
      if (!(error instanceof RecordProblem)) throw error;
      refusals.push(toRefusal(error, "Record", index));
    }
  }
  // Before the key is looked at: `pail import` relies on a repeat meeting the same refusals.
  if (refusals[0] && !request.partial) throw refusedBatch(refusals[0], refusals);
  const idempotency =
    key === undefined || !digest ? undefined : { userId: writer.user.id, key, digest: digest.digest() };
  const stored = await writeBatch(db, table.name, batch, idempotency);
  return { accepted: batch.size, repeated: !stored, refusals };
}

/** Refuses at once a writer who can write nowhere; then gives each bucket, checked once, by name. */
function bucketResolver(
  writer: Writer,
  table: TableDefinition,
  named: string | undefined,
): (name: string | undefined) => Bucket {
  if (table.name === SYSTEM_TABLE)
    throw new PailError("FORBIDDEN", `Only Pail writes to ${SYSTEM_TABLE}.`, { missingPermissions: [] });
  const fallback = table.bucket?.name;
  if (fallback === undefined) throw badInput("Entities are not records: write them with upsertEntities.");
  if (!writePermissionsOf(table).some((permission) => possiblyAllowed(writer.access, permission, Date.now()))) {
    throw refusedWrite(table, `the table ${table.name}`);
  }
  const checked = new Map<string, Bucket>();
  const resolve = (name: string = fallback): Bucket => {
    const known = checked.get(name);
    if (known) return known;
    // The permission comes first, and a rule's choice is not named: a refusal must not tell which buckets exist.
    if (!mayWrite(writer, table, name))
      throw refusedWrite(
        table,
        named === undefined ? "the bucket that a record is routed to" : `the bucket ${quoted(name)}`,
      );
    const bucket = writer.environment.buckets.find(
      (candidate) => candidate.name === name && candidate.table === table.name,
    );
    if (!bucket) throw new PailError("NOT_FOUND", `The table ${table.name} has no bucket ${quoted(name)}.`);
    checked.set(name, bucket);
    return bucket;
  };
  if (named !== undefined) resolve(named);
  return resolve;
}

function checkKey(key: string): void {
  checkText(key, "The idempotency key");
  if (key.length === 0 || key.length > MAX_KEY_LENGTH)
    throw badInput(`The idempotency key must have 1 to ${MAX_KEY_LENGTH} characters.`);
}

function expired(timestamp: number, { name, retentionDays }: Bucket): RecordProblem {
  const message = `is ${formatInstant(timestamp)}, which is past the retention of the bucket ${name} (${retentionDays} days)`;
  return new RecordProblem("timestamp", message, { reason: "expired", retentionDays });
}
