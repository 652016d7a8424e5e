import { EARLIEST, LATEST, type Micros, parseInstant } from "../core/time.js";
import { RecordProblem } from "./flatten.js";

/** A record's `timestamp`: RFC 3339, or a number since the epoch whose size tells its unit. */
export function readTimestamp(value: unknown): Micros {
  const micros =
    typeof value === "string"
      ? parseInstant(value)
      : typeof value === "number" || typeof value === "bigint"
        ? fromEpoch(value)
        : undefined;
  if (micros === undefined) {
    throw new RecordProblem(
      "timestamp",
      'is not a time; give RFC 3339 with a zone, such as "2026-05-03T05:00:00Z", or a number since the epoch',
    );
  }
  if (!(micros >= EARLIEST && micros < LATEST))
    throw new RecordProblem("timestamp", "lies outside the years 1970 to 2199");
  return micros;
}

function fromEpoch(value: number | bigint): Micros {
  if (value >= 1e17) return typeof value === "bigint" ? Number(value / 1000n) : Math.floor(value / 1000);
  return Math.round(Number(value) * (value < 1e11 ? 1e6 : value < 1e14 ? 1e3 : 1));
}
