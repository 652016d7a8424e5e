/** What `makeTimeseries` and `timeseries` share: slots of time, and the options of an aggregate over them. */
import { invalidParameter, type Options } from "../check/arguments.js";
import type { Execution } from "../execution.js";
import { constantOf } from "../expressions/compile.js";
import type { Scope } from "../expressions/scope.js";
import type { ExpressionOf } from "../syntax/tree.js";
import { floorTo, laterOf, NANOS_PER_UNIT } from "../values/time.js";
import { Duration, isNumber, Timeframe, Timestamp, type Value } from "../values/value.js";
import { booleanOption, durationOption, integerOption, TIMEFRAME_OPTIONS } from "./options.js";

export const SERIES_OPTIONS = ["by", "interval", "bins", ...TIMEFRAME_OPTIONS, "nonempty"] as const;
export const SERIES_AGGREGATE_OPTIONS = ["default", "rate", "scalar"] as const;

/** The fields that come first in every record of a series. */
export const SERIES_FIELDS = [
  { name: "timeframe", type: "timeframe" },
  { name: "interval", type: "duration" },
] as const;

/** The intervals below a day that a series can have. Each divides a day. */
const INTERVALS = [
  ...[1n, 2n, 3n, 5n, 10n, 15n, 30n].map((count) => count * NANOS_PER_UNIT.s),
  ...[1n, 2n, 3n, 5n, 10n, 15n, 30n].map((count) => count * NANOS_PER_UNIT.m),
  ...[1n, 2n, 3n, 4n, 6n, 8n, 12n].map((count) => count * NANOS_PER_UNIT.h),
];
const DEFAULT_BINS = 120;

/** A timeframe, widened to whole slots of equal length. */
export class Slots {
  readonly start: bigint;
  readonly end: bigint;
  readonly count: number;

  constructor(
    timeframe: Timeframe,
    readonly interval: bigint,
    { timeZone }: Execution,
  ) {
    // Slots are counted back from the midnight that follows the timeframe.
    const midnight = timeZone.add(timeZone.startOf(timeframe.end - 1n, "d"), 1n, "d") ?? timeframe.end;
    this.start = midnight + floorTo(timeframe.start - midnight, interval);
    this.end = midnight + floorTo(timeframe.end - 1n - midnight, interval) + interval;
    this.count = Number((this.end - this.start) / interval);
  }

  /** Returns -1 for a time outside the slots. */
  indexOf(nanos: bigint): number {
    return nanos >= this.start && nanos < this.end ? Number((nanos - this.start) / this.interval) : -1;
  }

  map(valueOfSlot: (index: number) => Value): Value[] {
    return Array.from({ length: this.count }, (_, index) => valueOfSlot(index));
  }

  get leadingFields(): [string, Value][] {
    return [
      ["timeframe", new Timeframe(this.start, this.end)],
      ["interval", new Duration(this.interval)],
    ];
  }
}

function intervalOfAtLeast(nanos: bigint): bigint {
  return INTERVALS.find((candidate) => candidate >= nanos) ?? -floorTo(-nanos, NANOS_PER_UNIT.d);
}

/** Reads `interval` and `bins`, and returns a function that divides a timeframe into slots. */
export function slotsOption(options: Options, scope: Scope, shortest: bigint): (timeframe: Timeframe) => Slots {
  const { execution } = scope;
  const span = (options.get("interval") ?? options.get("bins") ?? options).span;
  const asked = durationOption(options, "interval", scope);
  const bins = integerOption(options, "bins", scope, 1);
  if (asked !== undefined && bins !== undefined) throw invalidParameter("Give either `interval` or `bins`.", span);
  if (asked !== undefined && asked <= 0n) throw invalidParameter("`interval` must be positive.", span);
  return (timeframe) => {
    const wanted = asked ?? (timeframe.end - timeframe.start) / BigInt(bins ?? DEFAULT_BINS);
    const floor = asked === undefined && bins === undefined ? NANOS_PER_UNIT.m : shortest;
    const { dqlSeriesPoints } = execution.limits;
    // No interval is so short that the timeframe would have more points than a series may have.
    const fitting = -floorTo(timeframe.start - timeframe.end, BigInt(dqlSeriesPoints)) / BigInt(dqlSeriesPoints);
    const interval = intervalOfAtLeast(laterOf(laterOf(wanted, floor), fitting));
    const raised = `The interval was raised to ${interval / NANOS_PER_UNIT.s} seconds`;
    if (interval > intervalOfAtLeast(laterOf(wanted, floor))) {
      const message = `${raised}, because a series may have at most ${dqlSeriesPoints} points (dqlSeriesPoints).`;
      execution.notify({ severity: "WARNING", type: "INTERVAL_ADJUSTED", message, span });
    } else if (asked !== undefined && interval !== asked) {
      const message = `${raised}, the next one that a series can have.`;
      execution.notify({ severity: "INFO", type: "INTERVAL_ADJUSTED", message, span });
    }
    return new Slots(timeframe, interval, execution);
  };
}

/** The options `default`, `rate` and `scalar` of one aggregate. */
export class SeriesFormat {
  /** The aggregate gives one value for the whole timeframe, and not an array. */
  readonly isScalar: boolean;
  readonly #default: number | null;
  readonly #rate: bigint | undefined;

  constructor(options: Options, scope: Scope) {
    const node = options.value("default");
    const isNull = !node || (node.kind === "literal" && node.value === null);
    this.#default = isNull ? null : Number(constantOf(node, scope, "`default`", ["long", "double"]));
    this.#rate = durationOption(options, "rate", scope);
    this.isScalar = booleanOption(options, "scalar", scope);
  }

  /** Makes the aggregate's result. A scalar's value is that of slot 0. */
  result(slots: Slots, valueOfSlot: (index: number) => Value | undefined): Value {
    const length = this.isScalar ? slots.end - slots.start : slots.interval;
    const scale = (amount: number): number =>
      this.#rate === undefined ? amount : (amount * Number(this.#rate)) / Number(length);
    const pointOf = (index: number): Value => {
      const value = valueOfSlot(index);
      if (isNumber(value)) return scale(Number(value));
      return value instanceof Duration ? scale(Number(value.nanos)) : this.#default;
    };
    return this.isScalar ? pointOf(0) : slots.map(pointOf);
  }
}

/** Recognises `start()` and `end()`, and returns a function that gives those bounds of all slots. */
export function slotBounds({ name, args }: ExpressionOf<"call">): ((slots: Slots) => Value) | undefined {
  const offset = ["start", "end"].indexOf(name.toLowerCase());
  if (offset < 0 || args.length > 0) return undefined;
  return (slots) => slots.map((index) => new Timestamp(slots.start + BigInt(index + offset) * slots.interval));
}
