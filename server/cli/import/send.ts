/** Sends one batch of records to the `ingest` mutation, retries temporary failures, and classifies the response. */
import { setTimeout as sleep } from "node:timers/promises";
import { DAY_MS } from "../../core/calendar.js";
import { PailError } from "../../core/errors.js";
import { MAX_RETENTION_DAYS } from "../../policy/catalog/buckets.js";
import { post, readResponse } from "../client.js";
import type { BadLine } from "./files/entry.js";
import type { PreparedRecord } from "./files/record.js";
import type { ImportOptions } from "./options.js";

export type BatchOutcome =
  | { kind: "stored" | "repeated" | "conflict" }
  | { kind: "too large"; message: string }
  /** The server refused some records, and stored none. `problems` is keyed by a record's index in the batch. */
  | { kind: "refused"; problems: Map<number, BadLine> };

export type SendBatch = (key: string, records: readonly PreparedRecord[]) => Promise<BatchOutcome>;

/** One entry of `extensions.problems` in the server's error. */
interface ServerProblem {
  /** The record's index in the batch. */
  record: number;
  /** Names the record by that index: "Record 3, field …". */
  message: string;
  /** The same sentence without the index: "The record, field …". An older server does not send it. */
  description?: string;
  reason?: string;
  retentionDays?: number;
}

const INGEST_MUTATION = `mutation Import($table: String!, $bucket: String, $records: [JSON!]!, $key: String) {
  ingest(table: $table, bucket: $bucket, records: $records, idempotencyKey: $key) { repeated }
}`;

/** The delays add up to about half a minute, which is long enough for a server to restart. */
const RETRY_DELAYS_MS = [250, 500, 1000, 2000, 4000, 8000, 16_000];

export function createBatchSender(options: ImportOptions, onRetry: (message: string) => void): SendBatch {
  let serverHasAnswered = false;
  return async (key, records) => {
    // The records are JSON text already, so the body is assembled by hand. `slice(1)` drops the opening brace.
    const variables = JSON.stringify({ table: options.table, bucket: options.bucket, key }).slice(1);
    const list = records.map((record) => record.json).join(",");
    const body = `{"query":${JSON.stringify(INGEST_MUTATION)},"variables":{"records":[${list}],${variables}}`;
    for (let attempt = 0; ; attempt++) {
      try {
        const response = await post(options, body);
        serverHasAnswered = true;
        const { ingest } = await readResponse<{ ingest: { repeated: boolean } }>(options, response);
        // If a retry is reported as a repeat, this run's earlier attempt stored the batch and its response was lost.
        return { kind: ingest.repeated && attempt === 0 ? "repeated" : "stored" };
      } catch (error) {
        if (!(error instanceof PailError)) throw error;
        const isTemporary = error.code === "UNAVAILABLE" || error.details.limit === "requestsPerSecond";
        if (!isTemporary) return errorToOutcome(error, records);
        const delay = RETRY_DELAYS_MS[attempt];
        // If the server has never answered, the address is probably wrong and waiting will not help.
        if (delay === undefined || !serverHasAnswered) throw error;
        if (attempt === 1) onRetry(`${error.message} Trying again.`);
        await sleep(Math.min(60_000, Math.max(delay, Number(error.details.retryAfterSeconds ?? 0) * 1000)));
      }
    }
  };
}

/** Turns the errors that the upload can react to into an outcome, and rethrows all others. */
function errorToOutcome(error: PailError, records: readonly PreparedRecord[]): BatchOutcome {
  const problems = new Map<number, BadLine>();
  for (const problem of (error.details.problems ?? []) as ServerProblem[]) {
    const record = records[problem.record];
    if (record)
      problems.set(problem.record, { line: record.line, text: record.text, problem: explainProblem(problem, record) });
  }
  if (problems.size > 0) return { kind: "refused", problems };
  if (error.code === "CONFLICT") return { kind: "conflict" };
  // An HTTP 413 from a proxy does not name a limit, and means that the body was too large.
  const { limit = "bodyBytes" } = error.details;
  if (error.code === "LIMIT_EXCEEDED" && (limit === "bodyBytes" || limit === "recordsPerRequest")) {
    return { kind: "too large", message: error.message };
  }
  throw error;
}

function explainProblem(
  { message, description, reason, retentionDays }: ServerProblem,
  record: PreparedRecord,
): string {
  // A record's index in a batch means nothing to the user, who is shown the line number instead.
  if (reason !== "expired") return description ?? message;
  const { timestamp }: { timestamp: string } = JSON.parse(record.json);
  const age = Math.ceil((Date.now() - Date.parse(timestamp)) / DAY_MS);
  const ageText = `The record is from ${timestamp.slice(0, 10)}, ${age} days ago`;
  const ignoreTimeAdvice = "pass --ignore-time to give the records the time of the import";
  return age > MAX_RETENTION_DAYS
    ? `${ageText}, which is older than the longest retention (${MAX_RETENTION_DAYS} days). No bucket can keep it: ${ignoreTimeAdvice}.`
    : `${ageText}, but the bucket's retention is ${retentionDays} days. Use a --bucket whose retentionDays is above ${age} (${MAX_RETENTION_DAYS} at most), or ${ignoreTimeAdvice}.`;
}
