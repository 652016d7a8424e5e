/** The requests that an import makes. Each retries temporary failures, and classifies the response. */
import { setTimeout as sleep } from "node:timers/promises";
import { DAY_MS } from "../../core/calendar.js";
import { PailError } from "../../core/errors.js";
import { MAX_RETENTION_DAYS } from "../../policy/catalog/buckets.js";
import { readResponse } from "../client.js";
import type { BadLine } from "./files/entry.js";
import type { PreparedRecord } from "./files/record.js";
import type { ImportOptions } from "./options.js";
import { postBytes } from "./post-bytes.js";

export type BatchOutcome =
  | { kind: "stored" | "repeated" | "conflict" }
  | { kind: "too large"; message: string }
  /** The server refused some records, and stored none. `problems` is keyed by a record's index in the batch. */
  | { kind: "refused"; problems: Map<number, BadLine>; someExpired?: boolean };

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
const CHECK_MUTATION = `mutation Check($table: String!, $bucket: String, $records: [JSON!]!) {
  ingest(table: $table, bucket: $bucket, records: $records, dryRun: true) { repeated }
}`;
const FIND_KEY_QUERY = `query FindKey($table: String!, $bucket: String, $prefix: String!) {
  findIdempotencyKey(table: $table, bucket: $bucket, prefix: $prefix)
}`;

/** The delays add up to about half a minute, which is long enough for a server to restart. */
const RETRY_DELAYS_MS = [250, 500, 1000, 2000, 4000, 8000, 16_000];

const MAX_BYTES_PER_CODE_UNIT = 3;
const COMMA = 0x2c;

export class ImportClient {
  readonly #options: ImportOptions;
  readonly #onRetry: (message: string) => void;
  #serverHasAnswered = false;

  constructor(options: ImportOptions, onRetry: (message: string) => void) {
    this.#options = options;
    this.#onRetry = onRetry;
  }

  readonly send: SendBatch = (key, records) => this.#ingest(INGEST_MUTATION, records, key);

  /** Asks whether the server would store these records, and stores nothing. The outcome "stored" means that it would. */
  check(records: readonly PreparedRecord[]): Promise<BatchOutcome> {
    return this.#ingest(CHECK_MUTATION, records, undefined);
  }

  /** Returns one of the idempotency keys with this prefix that the user has used, if there is any. */
  async findKey(prefix: string): Promise<string | undefined> {
    const { table, bucket } = this.#options;
    const body = JSON.stringify({ query: FIND_KEY_QUERY, variables: { table, bucket, prefix } });
    const { data } = await this.#request<{ findIdempotencyKey: string | null }>(Buffer.from(body));
    return data.findIdempotencyKey ?? undefined;
  }

  async #ingest(mutation: string, records: readonly PreparedRecord[], key: string | undefined): Promise<BatchOutcome> {
    // The records are JSON text already, so the body is assembled by hand. `slice(1)` drops the opening brace.
    const variables = JSON.stringify({ table: this.#options.table, bucket: this.#options.bucket, key }).slice(1);
    const body = encodeBody(
      `{"query":${JSON.stringify(mutation)},"variables":{"records":[`,
      records,
      `],${variables}}`,
    );
    try {
      const { data, wasRetried } = await this.#request<{ ingest: { repeated: boolean } }>(body);
      // If a retry is reported as a repeat, this run's earlier attempt stored the batch and its response was lost.
      return { kind: data.ingest.repeated && !wasRetried ? "repeated" : "stored" };
    } catch (error) {
      if (!(error instanceof PailError) || isTemporary(error)) throw error;
      return errorToOutcome(error, records);
    }
  }

  async #request<Data>(body: Buffer<ArrayBuffer>): Promise<{ data: Data; wasRetried: boolean }> {
    for (let attempt = 0; ; attempt++) {
      try {
        const response = await postBytes(this.#options, body);
        this.#serverHasAnswered = true;
        return { data: await readResponse<Data>(this.#options, response), wasRetried: attempt > 0 };
      } catch (error) {
        if (!(error instanceof PailError) || !isTemporary(error)) throw error;
        const delay = RETRY_DELAYS_MS[attempt];
        // If the server has never answered, the address is probably wrong and waiting will not help.
        if (delay === undefined || !this.#serverHasAnswered) throw error;
        if (attempt === 1) this.#onRetry(`${error.message} Trying again.`);
        await sleep(Math.min(60_000, Math.max(delay, Number(error.details.retryAfterSeconds ?? 0) * 1000)));
      }
    }
  }
}

/**
 * Writes the records, separated by commas, between two pieces of text. Writing straight into one buffer saves copying a
 * megabyte or more into a joined string, and then again into bytes.
 */
function encodeBody(before: string, records: readonly PreparedRecord[], after: string): Buffer<ArrayBuffer> {
  const length = records.reduce((sum, { json }) => sum + json.length + 1, before.length + after.length);
  const body = Buffer.allocUnsafe(length * MAX_BYTES_PER_CODE_UNIT);
  let end = body.write(before);
  for (const [index, { json }] of records.entries()) {
    if (index > 0) body[end++] = COMMA;
    end += body.write(json, end);
  }
  end += body.write(after, end);
  return body.subarray(0, end);
}

function isTemporary(error: PailError): boolean {
  return error.code === "UNAVAILABLE" || error.details.limit === "requestsPerSecond";
}

/** Turns the errors that the upload can react to into an outcome, and rethrows all others. */
function errorToOutcome(error: PailError, records: readonly PreparedRecord[]): BatchOutcome {
  const problems = new Map<number, BadLine>();
  const serverProblems = (error.details.problems ?? []) as ServerProblem[];
  for (const problem of serverProblems) {
    const record = records[problem.record];
    if (record)
      problems.set(problem.record, { line: record.line, text: record.text, problem: explainProblem(problem, record) });
  }
  const someExpired = serverProblems.some(({ reason }) => reason === "expired");
  if (problems.size > 0) return { kind: "refused", problems, someExpired };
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
  return explainExpiry(JSON.parse(record.json).timestamp, retentionDays);
}

export function explainExpiry(timestamp: string, retentionDays: number | undefined): string {
  const age = Math.ceil((Date.now() - Date.parse(timestamp)) / DAY_MS);
  const ageText = `The record is from ${timestamp.slice(0, 10)}, ${age} days ago`;
  const ignoreTimeAdvice = "pass --ignore-time to give the records the time of the import";
  return age > MAX_RETENTION_DAYS
    ? `${ageText}, which is older than the longest retention (${MAX_RETENTION_DAYS} days). No bucket can keep it: ${ignoreTimeAdvice}.`
    : `${ageText}, but the bucket's retention is ${retentionDays} days. Use a --bucket whose retentionDays is above ${age} (${MAX_RETENTION_DAYS} at most), or ${ignoreTimeAdvice}.`;
}
