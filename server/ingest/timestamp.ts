import { MAX_TIMESTAMP, MIN_TIMESTAMP, type Micros, parseInstant } from "../core/time.js";
import { RecordProblem } from "./flatten.js";

/** Reads a record's `timestamp`, which is RFC 3339 text or a number since the epoch. */
export function readTimestamp(value: unknown): Micros {
  const micros = toMicros(value);
  if (micros === undefined) {
    throw new RecordProblem(
      "timestamp",
      'is not a time; give RFC 3339 with a zone, such as "2026-05-03T05:00:00Z", or a number since the epoch',
    );
  }
  if (!(micros >= MIN_TIMESTAMP && micros < MAX_TIMESTAMP))
    throw new RecordProblem("timestamp", "lies outside the years 1970 to 2199");
  return micros;
}

function toMicros(value: unknown): Micros | undefined {
  if (typeof value === "string") return parseInstant(value);
  if (typeof value === "number" || typeof value === "bigint") return microsFromEpoch(value);
  return undefined;
}

/** The magnitude gives the unit: seconds below 1e11, milliseconds below 1e14, microseconds below 1e17, else nanoseconds. */
export function microsFromEpoch(value: number | bigint): Micros {
  if (value < 1e11) return Math.round(Number(value) * 1e6);
  if (value < 1e14) return Math.round(Number(value) * 1e3);
  if (value < 1e17) return Math.round(Number(value));
  return typeof value === "bigint" ? Number(value / 1000n) : Math.floor(value / 1000);
}
