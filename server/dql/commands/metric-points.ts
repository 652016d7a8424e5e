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
  readonly #totals = new Map<string, Measurement & { startTime?: bigint }>();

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
    const previous = this.#totals.get(seriesId);
    this.#totals.set(seriesId, { sum, count, startTime });
    if (!previous) this.execution.reserve(seriesId.length + 128);
    const hasFallen = previous !== undefined && (value === undefined ? count < previous.count : sum < previous.sum);
    if (previous && !hasFallen && previous.startTime === startTime)
      return value === undefined
        ? { sum: sum - previous.sum, count: count - previous.count }
        : single(sum - previous.sum);
    // A point whose start is its own time says that the counter's real start is not known.
    const isStartKnown = startTime !== undefined && startTime < (row.get("timestamp") as Timestamp).nanos;
    return hasFallen || (isStartKnown && startTime >= this.since) ? whole : undefined;
  }
}
