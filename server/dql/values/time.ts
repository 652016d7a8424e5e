/** Units of time, time zones, and arithmetic on the calendar. Instants are nanoseconds since the epoch. */

export const NANOS_PER_UNIT = {
  ns: 1n,
  us: 1000n,
  ms: 1_000_000n,
  s: 1_000_000_000n,
  m: 60_000_000_000n,
  h: 3_600_000_000_000n,
  d: 86_400_000_000_000n,
  w: 604_800_000_000_000n,
} as const;

export const MONTHS_PER_UNIT = { M: 1, q: 3, y: 12 } as const;

export type TimeUnit = keyof typeof NANOS_PER_UNIT | keyof typeof MONTHS_PER_UNIT;

export function isTimeUnit(text: string): text is TimeUnit {
  return Object.hasOwn(NANOS_PER_UNIT, text) || Object.hasOwn(MONTHS_PER_UNIT, text);
}

/** Whether the length of the unit depends on the date and the time zone. */
export function isCalendarUnit(unit: TimeUnit): boolean {
  return "dwMqy".includes(unit);
}

/** Rounds down to a multiple of `step`, also below zero. */
export function floorTo(nanos: bigint, step: bigint): bigint {
  const remainder = nanos % step;
  return remainder < 0n ? nanos - remainder - step : nanos - remainder;
}

/** Converts between instants and a zone's wall clock. A wall-clock time is held as the instant that it is in UTC. */
export class TimeZone {
  readonly #format: Intl.DateTimeFormat | undefined;
  /** Offsets change only at a quarter of an hour, so the one of the last quarter is kept. */
  #cached = { quarter: Number.NaN, offset: 0n };

  /** The records of one bin of time follow each other. */
  #lastFormatted: { nanos: bigint; text: string } | undefined;

  /** Throws a RangeError if there is no zone of this name. */
  constructor(readonly name = "UTC") {
    if (name !== "UTC" && name !== "Z")
      this.#format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
  }

  /** How far the wall clock is ahead of UTC at this instant, in nanoseconds. */
  offsetAt(nanos: bigint): bigint {
    if (!this.#format) return 0n;
    const quarter = Math.floor(Number(nanos / NANOS_PER_UNIT.s) / 900);
    if (quarter !== this.#cached.quarter) {
      const [, sign, hours = 0, minutes = 0] =
        /GMT([+-])(\d\d):(\d\d)/.exec(this.#format.format(quarter * 900_000)) ?? [];
      const offset = BigInt(Number(hours) * 60 + Number(minutes)) * NANOS_PER_UNIT.m;
      this.#cached = { quarter, offset: sign === "-" ? -offset : offset };
    }
    return this.#cached.offset;
  }

  toWallClock(nanos: bigint): bigint {
    return nanos + this.offsetAt(nanos);
  }

  fromWallClock(wallClock: bigint): bigint {
    return wallClock - this.offsetAt(wallClock - this.offsetAt(wallClock));
  }

  /** Adds a number of units. Adding a month to 31 January gives the last day of February. */
  add(nanos: bigint, count: bigint, unit: TimeUnit): bigint | null {
    if (unit !== "M" && unit !== "q" && unit !== "y") {
      const distance = count * NANOS_PER_UNIT[unit];
      if (!isCalendarUnit(unit)) return nanos + distance;
      return BigInt.asIntN(65, distance) === distance ? this.fromWallClock(this.toWallClock(nanos) + distance) : null;
    }
    if (count > 1000n * 12n || count < -1000n * 12n) return null;
    const wallClock = this.toWallClock(nanos);
    const midnight = floorTo(wallClock, NANOS_PER_UNIT.d);
    const date = new Date(Number(midnight / NANOS_PER_UNIT.ms));
    const [year, month] = [date.getUTCFullYear(), date.getUTCMonth() + Number(count) * MONTHS_PER_UNIT[unit]];
    const day = Math.min(Date.UTC(year, month, date.getUTCDate()), Date.UTC(year, month + 1, 0));
    return this.fromWallClock(BigInt(day) * NANOS_PER_UNIT.ms + wallClock - midnight);
  }

  /**
   * Rounds down to the start of a unit. A week starts on `weekday`, where 1 is Monday, and 0 and 7 are Sunday. A unit
   * shorter than a day can have a `factor`, as in three hours.
   */
  startOf(nanos: bigint, unit: TimeUnit, weekday = 1, factor = 1n): bigint {
    const wallClock = this.toWallClock(nanos);
    if (unit === "w") {
      // The epoch was a Thursday.
      const shift = BigInt(weekday - 4) * NANOS_PER_UNIT.d;
      return this.fromWallClock(floorTo(wallClock - shift, NANOS_PER_UNIT.w) + shift);
    }
    if (unit === "d") return this.fromWallClock(floorTo(wallClock, NANOS_PER_UNIT.d));
    if (unit !== "M" && unit !== "q" && unit !== "y")
      return nanos - wallClock + floorTo(wallClock, factor * NANOS_PER_UNIT[unit]);
    const date = new Date(Number(floorTo(wallClock, NANOS_PER_UNIT.d) / NANOS_PER_UNIT.ms));
    const month = date.getUTCMonth() - (date.getUTCMonth() % MONTHS_PER_UNIT[unit]);
    return this.fromWallClock(BigInt(Date.UTC(date.getUTCFullYear(), month)) * NANOS_PER_UNIT.ms);
  }

  /** Formats an instant as ISO 8601 with nine decimals, in this zone. */
  format(nanos: bigint): string {
    if (this.#lastFormatted?.nanos !== nanos) this.#lastFormatted = { nanos, text: this.#formatAnew(nanos) };
    return this.#lastFormatted.text;
  }

  #formatAnew(nanos: bigint): string {
    const offset = this.offsetAt(nanos);
    const second = floorTo(nanos + offset, NANOS_PER_UNIT.s);
    const clock = new Date(Number(second / NANOS_PER_UNIT.ms)).toISOString().slice(0, -"000Z".length);
    const fraction = String(nanos + offset - second).padStart(9, "0");
    if (offset === 0n) return `${clock}${fraction}Z`;
    const distance = new Date(Math.abs(Number(offset / NANOS_PER_UNIT.ms))).toISOString().slice(11, 16);
    return `${clock}${fraction}${offset < 0n ? "-" : "+"}${distance}`;
  }

  /** Parses ISO 8601. The time of day may be left out, and text without an offset is read in this zone. */
  parse(text: string): bigint | null {
    const match = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(?:[.,](\d{1,9}))?)?(Z|([+-]\d\d)(?::?(\d\d))?)?$/.exec(
      text,
    );
    if (!match) return null;
    const [, date = "", clock = "00:00", seconds = ":00", fraction = "", zone, zoneHours, zoneMinutes = "00"] = match;
    const millis = Date.parse(`${date}T${clock}${seconds}${zoneHours ? `${zoneHours}:${zoneMinutes}` : "Z"}`);
    // Date.parse would move 30 February into March.
    if (Number.isNaN(millis) || new Date(date).getUTCDate() !== Number(date.slice(8))) return null;
    const nanos = BigInt(millis) * NANOS_PER_UNIT.ms + BigInt(fraction.padEnd(9, "0"));
    return zone ? nanos : this.fromWallClock(nanos);
  }
}

export function earlierOf(left: bigint, right: bigint): bigint {
  if (left < right) return left;
  return right;
}

export function laterOf(left: bigint, right: bigint): bigint {
  if (left > right) return left;
  return right;
}
