/** The calculations that aggregates and array functions share. None of them is given a null. */
import { sortOrder } from "../values/compare.js";
import { Duration, isNumber, longOrNull, sizeOf, typeOf, type Value } from "../values/value.js";
import { durationOrNull } from "./conversion.js";
import type { Accumulator } from "./definition.js";

export type Reserve = (bytes: number) => void;

/** Adds numbers or durations. A mixture of the two gives null. */
export class Sum implements Accumulator {
  #count = 0;
  #durationCount = 0;
  #longs = 0n;
  #doubles: number | undefined;

  constructor(readonly isAverage = false) {}

  add(value: Value): void {
    if (typeof value === "number") this.#doubles = (this.#doubles ?? 0) + value;
    else if (typeof value === "bigint") this.#longs += value;
    else if (value instanceof Duration) {
      this.#longs += value.nanos;
      this.#durationCount++;
    } else return;
    this.#count++;
  }

  result(): Value {
    if (this.#count === 0) return null;
    const divisor = this.isAverage ? this.#count : 1;
    if (this.#durationCount > 0)
      return this.#durationCount === this.#count ? durationOrNull(this.#longs / BigInt(divisor)) : null;
    if (!this.isAverage && this.#doubles === undefined) return longOrNull(this.#longs);
    return (Number(this.#longs) + (this.#doubles ?? 0)) / divisor;
  }
}

/** Keeps the first value, until `replaces` prefers another. */
export class Choice implements Accumulator {
  #value: Value = null;
  #reservedBytes = 0;

  constructor(
    readonly replaces: (candidate: Value, kept: Value) => boolean,
    readonly reserve: Reserve,
  ) {}

  add(value: Value): void {
    if (this.#value !== null && !this.replaces(value, this.#value)) return;
    const bytes = sizeOf(value);
    if (bytes > this.#reservedBytes) {
      this.reserve(bytes - this.#reservedBytes);
      this.#reservedBytes = bytes;
    }
    this.#value = value;
  }

  result(): Value {
    return this.#value;
  }
}

/** Keeps the greatest value if `sign` is 1, and the least if it is -1. Mixed types give null. */
export function extreme(sign: 1 | -1, reserve: Reserve): Accumulator {
  let isMixed = false;
  const choice = new Choice((candidate, kept) => {
    isMixed ||= !(isNumber(candidate) && isNumber(kept)) && typeOf(candidate) !== typeOf(kept);
    return sign * sortOrder(candidate, kept) > 0;
  }, reserve);
  return { add: (value) => choice.add(value), result: () => (isMixed ? null : choice.result()) };
}

/** The exact percentile of numbers or durations, interpolated between the two nearest values. */
export function percentile(percent: number, reserve: Reserve): Accumulator {
  const values: number[] = [];
  let durationCount = 0;
  return {
    add(value) {
      if (value instanceof Duration) durationCount++;
      else if (!isNumber(value)) return;
      reserve(16);
      values.push(Number(value instanceof Duration ? value.nanos : value));
    },
    result() {
      if (values.length === 0 || (durationCount > 0 && durationCount < values.length)) return null;
      const sorted = Float64Array.from(values).sort();
      const rank = (percent / 100) * (sorted.length - 1);
      const [below, above] = [sorted[Math.floor(rank)] as number, sorted[Math.ceil(rank)] as number];
      const result = below === above ? below : below + (above - below) * (rank % 1);
      return durationCount > 0 ? durationOrNull(BigInt(Math.round(result))) : result;
    },
  };
}

/** The variance of a sample, by Welford's method, which does not lose precision on large values. */
export function variance(finish: (variance: number) => number): Accumulator {
  let [count, mean, squares] = [0, 0, 0];
  return {
    add(value) {
      const distance = Number(value) - mean;
      mean += distance / ++count;
      squares += distance * (Number(value) - mean);
    },
    result: () => (count === 0 ? null : finish(squares / Math.max(1, count - 1))),
  };
}
