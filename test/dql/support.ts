import { memorySource } from "../../server/dql/memory-source.js";
import { toGrailResult } from "../../server/dql/result.js";
import { type RunOptions, runQuery } from "../../server/dql/run.js";
import type { SourceRecord } from "../../server/dql/source.js";

/** The time at which the tests' queries run, in microseconds. It is a Wednesday. */
export const NOW = Date.parse("2026-03-18T12:00:00Z") * 1000;

export function recordAt(minutesAgo: number, fields: Record<string, unknown>, bucket = "default_logs"): SourceRecord {
  return { timestamp: NOW - minutesAgo * 60e6, bucket, fields };
}

export function run(query: string, objects: Record<string, SourceRecord[]> = {}, options: RunOptions = {}) {
  return runQuery(query, memorySource(objects), { now: NOW, ...options });
}

/** The records as Grail's API gives them, so longs and durations are strings. */
export async function recordsOf(...args: Parameters<typeof run>) {
  return toGrailResult(await run(...args)).records;
}

/** The value of one expression, as Grail's API gives it. `fields` are the members of the record that it sees. */
export async function evaluate(expression: string, fields = "", options: RunOptions = {}) {
  return (await recordsOf(`data record(${fields}) | fields result = ${expression}`, {}, options))[0]?.result;
}
