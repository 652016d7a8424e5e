/**
 * Turns the records of the metrics table into measurements. A cumulative counter reports its total since it started,
 * so each point is replaced by the increase since the previous point of its series. The totals 10, 15 and then, after
 * a restart, 2 give the increases 5 and 2. The first total only counts if the counter started within the timeframe.
 */
import type { Execution } from "../execution.js";
import { groupKey } from "../values/compare.js";
import { isNumber, type Row, Timestamp, type Value } from "../values/value.js";

/** One or more observed values. A histogram's point stands for many, and may not know their extremes. */
export interface Measurement {
  sum: number;
  count: number;
  min?: number;
  max?: number;
}

/** Whether a field describes one point, and not the series that the point belongs to. */
function isPointField(name: string): boolean {
  return /^(timestamp|start_time|value(\..*)?|metric\.(exemplars|no_recorded_value|description)|dt\.system\..*)$/.test(
    name,
  );
}

/** Identifies a series by its metric and all its dimensions. */
export function seriesIdOf(row: Row): string {
  return groupKey(new Map([...row].filter(([name]) => !isPointField(name))));
}

/** A number that a double cannot hold is stored as text. */
function numberOf(value: Value | undefined): number | undefined {
  const number = isNumber(value) || (typeof value === "string" && /^-?\d+$/.test(value)) ? Number(value) : Number.NaN;
  return Number.isFinite(number) ? number : undefined;
}

export class MeasurementReader {
  readonly #totals = new Map<string, Measurement>();

  /** `since` is the time from which the reader is given every point. */
  constructor(
    readonly since: bigint,
    readonly execution: Execution,
  ) {}

  /** The points of a series must come in the order of time. Returns undefined if a point measures nothing. */
  read(row: Row, seriesId: string): Measurement | undefined {
    const value = numberOf(row.get("value"));
    const [sum, count] =
      value === undefined ? [numberOf(row.get("value.sum")), numberOf(row.get("value.count"))] : [value, 1];
    if (sum === undefined || count === undefined) return undefined;
    const single = (amount: number): Measurement => ({ sum: amount, count: 1, min: amount, max: amount });
    const whole =
      value === undefined
        ? { sum, count, min: numberOf(row.get("value.min")), max: numberOf(row.get("value.max")) }
        : single(value);
    // A sum that can also fall, such as the length of a queue, is a level like a gauge.
    const isTotal =
      row.get("metric.type") === "summary" ||
      (row.get("metric.temporality") === "cumulative" && (value === undefined || row.get("metric.monotonic") === true));
    if (!isTotal) return whole;

    const start = row.get("start_time");
    const startTime = start instanceof Timestamp ? start.nanos : undefined;
    // A restart, and a second sender with the same dimensions, both show as another start time.
    const runId = `${startTime} ${seriesId}`;
    const previous = this.#totals.get(runId);
    this.#totals.set(runId, { sum, count });
    if (!previous) {
      this.execution.reserve(runId.length + 128);
      // A point whose start is its own time says that the counter's real start is not known.
      const time = (row.get("timestamp") as Timestamp).nanos;
      return startTime !== undefined && startTime >= this.since && startTime < time ? whole : undefined;
    }
    if (value !== undefined) return sum < previous.sum ? whole : single(sum - previous.sum);
    return count < previous.count ? whole : { sum: sum - previous.sum, count: count - previous.count };
  }
}
