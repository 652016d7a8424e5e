/** The calculations that aggregates and array functions share. None of them is given a null. */
import { sortOrder } from "../values/compare.js";
import { Duration, isNumber, sizeOf, Timestamp, type TypeName, typeOf, type Value } from "../values/value.js";
import { durationOrNull, timestampOrNull } from "./conversion.js";
import type { Accumulator } from "./definition.js";

export type Reserve = (bytes: number) => void;

/** Adds numbers, which gives a double, or durations. A mixture of the two gives null. */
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

const ORDERED_TYPES: readonly TypeName[] = ["long", "double", "duration", "timestamp", "string", "boolean"];

/**
 * Keeps the greatest value if `sign` is 1, and the least if it is -1. Longs and doubles together give a double. Other
 * mixtures, and types without a clear order, give null.
 */
export function extreme(sign: 1 | -1, reserve: Reserve): Accumulator {
  let [isMixed, hasDouble] = [false, false];
  const choice = new Choice((candidate, kept) => {
    isMixed ||= !(isNumber(candidate) && isNumber(kept)) && typeOf(candidate) !== typeOf(kept);
    return sign * sortOrder(candidate, kept) > 0;
  }, reserve);
  return {
    add(value) {
      hasDouble ||= typeof value === "number";
      choice.add(value);
    },
    result() {
      const value = choice.result();
      if (isMixed || !ORDERED_TYPES.includes(typeOf(value))) return null;
      return hasDouble ? Number(value) : value;
    },
  };
}

/** Exact percentiles of numbers, durations or timestamps, interpolated between the two nearest values. */
export function percentiles(percents: readonly number[], reserve: Reserve): Accumulator {
  const values: number[] = [];
  let [durationCount, timestampCount] = [0, 0];
  // A double cannot hold the nanoseconds since the epoch, so timestamps are kept as distances from the first one.
  let origin: bigint | undefined;
  return {
    add(value) {
      if (value instanceof Timestamp) {
        timestampCount++;
        origin ??= value.nanos;
        values.push(Number(value.nanos - origin));
      } else if (value instanceof Duration) {
        durationCount++;
        values.push(Number(value.nanos));
      } else if (isNumber(value)) values.push(Number(value));
      else return;
      reserve(16);
    },
    result() {
      const isMixed = [durationCount, timestampCount].some((count) => count > 0 && count < values.length);
      if (values.length === 0 || isMixed) return null;
      const sorted = Float64Array.from(values).sort();
      return percents.map((percent) => {
        const rank = (percent / 100) * (sorted.length - 1);
        const [below, above] = [sorted[Math.floor(rank)] as number, sorted[Math.ceil(rank)] as number];
        const result = below === above ? below : below + (above - below) * (rank % 1);
        if (origin !== undefined) return timestampOrNull(origin + BigInt(Math.round(result)));
        return durationCount > 0 ? durationOrNull(BigInt(Math.round(result))) : result;
      });
    },
  };
}

export function percentile(percent: number, reserve: Reserve): Accumulator {
  const list = percentiles([percent], reserve);
  return { add: list.add, result: () => (list.result() as Value[] | null)?.[0] ?? null };
}

/** The variance of a population, by Welford's method, which does not lose precision on large values. */
export function variance(finish: (variance: number) => number): Accumulator {
  let [count, mean, squares] = [0, 0, 0];
  return {
    add(value) {
      const distance = Number(value) - mean;
      mean += distance / ++count;
      squares += distance * (Number(value) - mean);
    },
    result: () => (count === 0 ? null : finish(squares / count)),
  };
}

/** Pearson's correlation of the first two arguments, also by Welford's method. It is null if one of them is constant. */
export function correlation(): Accumulator {
  let [count, meanX, meanY, squaresX, squaresY, products] = [0, 0, 0, 0, 0, 0];
  return {
    add(first, [, second]) {
      const [x, y] = [Number(first), Number(second)];
      const [distanceX, distanceY] = [x - meanX, y - meanY];
      count++;
      meanX += distanceX / count;
      meanY += distanceY / count;
      squaresX += distanceX * (x - meanX);
      squaresY += distanceY * (y - meanY);
      products += distanceX * (y - meanY);
    },
    result: () => (squaresX > 0 && squaresY > 0 ? products / Math.sqrt(squaresX * squaresY) : null),
  };
}
