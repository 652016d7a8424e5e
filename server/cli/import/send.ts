/** One batch on its way to `ingest`. */
import { setTimeout as sleep } from "node:timers/promises";
import { DAY_MS } from "../../core/calendar.js";
import { PailError } from "../../core/errors.js";
import { MAX_RETENTION_DAYS } from "../../policy/catalog/buckets.js";
import { post, readResult } from "../client.js";
import type { Bad } from "./files/entry.js";
import type { Ready } from "./files/record.js";
import type { ImportOptions } from "./options.js";

export type Outcome =
  | { kind: "stored" | "repeated" | "conflict" }
  | { kind: "too large"; message: string }
  /** By index in the batch. Nothing was stored. */
  | { kind: "refused"; problems: Map<number, Bad> };

export type Send = (key: string, records: readonly Ready[]) => Promise<Outcome>;

interface Problem {
  record: number;
  message: string;
  reason?: string;
  retentionDays?: number;
}

const INGEST = `mutation Import($table: String!, $bucket: String, $records: [JSON!]!, $key: String) {
  ingest(table: $table, bucket: $bucket, records: $records, idempotencyKey: $key) { repeated }
}`;

/** About half a minute in all, which outlasts a restart. */
const PAUSES_MS = [250, 500, 1000, 2000, 4000, 8000, 16_000];

export function sender(options: ImportOptions, onRetry: (message: string) => void): Send {
  let reached = false;
  return async (key, records) => {
    const variables = JSON.stringify({ table: options.table, bucket: options.bucket, key }).slice(1);
    const list = records.map((record) => record.json).join(",");
    const body = `{"query":${JSON.stringify(INGEST)},"variables":{"records":[${list}],${variables}}`;
    for (let attempt = 0; ; attempt++) {
      try {
        const response = await post(options, body);
        reached = true;
        const { ingest } = await readResult<{ ingest: { repeated: boolean } }>(options, response);
        // After a lost answer, the repeat is this run's own work.
        return { kind: ingest.repeated && attempt === 0 ? "repeated" : "stored" };
      } catch (error) {
        if (!(error instanceof PailError)) throw error;
        const passing = error.code === "UNAVAILABLE" || error.details.limit === "requestsPerSecond";
        if (!passing) return outcomeOf(error, records);
        const pause = PAUSES_MS[attempt];
        // A server that was never there is a wrong address, which waiting does not mend.
        if (pause === undefined || !reached) throw error;
        if (attempt === 1) onRetry(`${error.message} Trying again.`);
        await sleep(Math.min(60_000, Math.max(pause, Number(error.details.retryAfterSeconds ?? 0) * 1000)));
      }
    }
  };
}

function outcomeOf(error: PailError, records: readonly Ready[]): Outcome {
  const problems = new Map<number, Bad>();
  for (const problem of (error.details.problems ?? []) as Problem[]) {
    const record = records[problem.record];
    if (record)
      problems.set(problem.record, { line: record.line, text: record.text, problem: explain(problem, record) });
  }
  if (problems.size > 0) return { kind: "refused", problems };
  if (error.code === "CONFLICT") return { kind: "conflict" };
  // A proxy's 413 names no limit.
  const { limit = "bodyBytes" } = error.details;
  if (error.code === "LIMIT_EXCEEDED" && (limit === "bodyBytes" || limit === "recordsPerRequest")) {
    return { kind: "too large", message: error.message };
  }
  throw error;
}

function explain({ message, reason, retentionDays }: Problem, record: Ready): string {
  // The record's place in a batch means nothing to the user.
  if (reason !== "expired") return message.replace(/^Record \d+/, "The record");
  const { timestamp }: { timestamp: string } = JSON.parse(record.json);
  const age = Math.ceil((Date.now() - Date.parse(timestamp)) / DAY_MS);
  const dated = `The record is from ${timestamp.slice(0, 10)}, ${age} days ago`;
  const restamp = "pass --ignore-time to give the records the time of the import";
  return age > MAX_RETENTION_DAYS
    ? `${dated}, which is older than the longest retention (${MAX_RETENTION_DAYS} days). No bucket can keep it: ${restamp}.`
    : `${dated}, but the bucket's retention is ${retentionDays} days. Use a --bucket whose retentionDays is above ${age} (${MAX_RETENTION_DAYS} at most), or ${restamp}.`;
}
