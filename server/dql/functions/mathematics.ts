import { calculate } from "../expressions/arithmetic.js";
import { floorTo, NANOS_PER_UNIT } from "../values/time.js";
import { Duration, isNumber, longOrNull, Timestamp, type Value } from "../values/value.js";
import { durationOrNull, timestampOrNull } from "./conversion.js";
import type { Arguments, FunctionContext, ScalarFunction } from "./definition.js";
import { NUMBER, NUMBER_TYPES, optional, required } from "./parameters.js";

function onDoubles(
  name: string,
  what: string,
  compute: (first: number, second: number) => number,
  names = ["expression"],
): ScalarFunction {
  return {
    name,
    description: `Gives ${what}.`,
    parameters: names.map((parameter) => required(parameter, ...NUMBER_TYPES)),
    returns: "double",
    call([first, second]) {
      const result = compute(Number(first), Number(second));
      return Number.isFinite(result) ? result : null;
    },
  };
}

function keepingType(
  name: string,
  description: string,
  onDouble: (value: number) => number,
  onLong = (value: bigint): bigint => value,
): ScalarFunction {
  return {
    name,
    description,
    parameters: [NUMBER],
    call: ([value]) => (typeof value === "bigint" ? onLong(value) : onDouble(value as number)),
  };
}

function round([value, decimals = 0n]: Arguments): Value {
  const places = Math.max(-308, Math.min(308, Number(decimals)));
  if (typeof value === "bigint") {
    const step = 10n ** BigInt(Math.max(0, -places));
    return longOrNull(floorTo(value + step / 2n, step));
  }
  const scale = 10 ** Math.abs(places);
  // Adding zero turns a negative zero into zero.
  if (places < 0) return Math.round((value as number) / scale) * scale + 0;
  const scaled = (value as number) * scale;
  return Math.abs(scaled) < 2 ** 52 ? Math.round(scaled) / scale + 0 : (value as number);
}

/** The start of the bin that holds the value. Bins are counted from `at`, which by default is zero or midnight. */
export function bin([value, interval, at = 0n]: Arguments, { timeZone }: FunctionContext): Value {
  if (isNumber(value) && isNumber(interval)) {
    if (!(interval > 0) || !isNumber(at)) return null;
    if (typeof value === "bigint" && typeof interval === "bigint" && typeof at === "bigint")
      return longOrNull(floorTo(value - at, interval) + at);
    return Math.floor((Number(value) - Number(at)) / Number(interval)) * Number(interval) + Number(at);
  }
  const step = interval instanceof Duration ? interval.nanos : interval;
  const origin = at instanceof Timestamp ? timeZone.toWallClock(at.nanos) : at instanceof Duration ? at.nanos : at;
  if (typeof step !== "bigint" || step <= 0n || typeof origin !== "bigint") return null;
  if (value instanceof Duration) return durationOrNull(floorTo(value.nanos - origin, step) + origin);
  if (!(value instanceof Timestamp)) return null;
  const wallClock = timeZone.toWallClock(value.nanos);
  const start = floorTo(wallClock - origin, step) + origin;
  // The hour that repeats when clocks go back must stay two bins, so short bins keep the value's own offset.
  return timestampOrNull(step <= NANOS_PER_UNIT.h ? value.nanos - wallClock + start : timeZone.fromWallClock(start));
}

function range(args: Arguments, context: FunctionContext): Value {
  const start = bin(args, context);
  const end = calculate("+", start, args[1] ?? null);
  return end === null ? null : new Map(Object.entries({ start, end }));
}

const BIN_PARAMETERS = [
  required("expression", ...NUMBER_TYPES, "timestamp", "duration"),
  required("interval", ...NUMBER_TYPES, "duration"),
  optional("at", ...NUMBER_TYPES, "timestamp", "duration"),
];

export const MATHEMATICAL_FUNCTIONS: readonly ScalarFunction[] = [
  {
    name: "round",
    description: "Rounds to a number of decimals, by default none. A half is rounded up.",
    parameters: [NUMBER, optional("decimals", "long")],
    call: round,
  },
  {
    name: "bin",
    description:
      "Rounds a number, a duration or a timestamp down to a multiple of the interval, counted from `at`. Timestamps follow the query's time zone.",
    parameters: BIN_PARAMETERS,
    call: bin,
  },
  {
    name: "range",
    description: "Gives a record with the `start` and the `end` of the bin that holds a value.",
    parameters: BIN_PARAMETERS,
    returns: "record",
    call: range,
  },
  {
    name: "abs",
    description: "Gives a number or a duration without its sign.",
    parameters: [required("expression", ...NUMBER_TYPES, "duration")],
    call([value]) {
      if (value instanceof Duration) return value.nanos < 0n ? durationOrNull(-value.nanos) : value;
      return typeof value === "bigint" ? longOrNull(value < 0n ? -value : value) : Math.abs(value as number);
    },
  },
  keepingType("ceil", "Rounds up to a whole number.", Math.ceil),
  keepingType("floor", "Rounds down to a whole number.", Math.floor),
  keepingType("signum", "Gives -1, 0 or 1 for a negative, zero or positive number.", Math.sign, (value) =>
    BigInt(Math.sign(Number(value))),
  ),
  onDoubles("power", "the base raised to the exponent", Math.pow, ["base", "exponent"]),
  onDoubles("sqrt", "the square root", Math.sqrt),
  onDoubles("cbrt", "the cube root", Math.cbrt),
  onDoubles("exp", "e raised to a number", Math.exp),
  onDoubles("log", "the natural logarithm", Math.log),
  onDoubles("log10", "the logarithm to base 10", Math.log10),
  onDoubles("log1p", "the natural logarithm of a number plus one", Math.log1p),
  onDoubles("sin", "the sine of an angle in radians", Math.sin),
  onDoubles("cos", "the cosine of an angle in radians", Math.cos),
  onDoubles("tan", "the tangent of an angle in radians", Math.tan),
  onDoubles("sinh", "the hyperbolic sine", Math.sinh),
  onDoubles("cosh", "the hyperbolic cosine", Math.cosh),
  onDoubles("tanh", "the hyperbolic tangent", Math.tanh),
  onDoubles("asin", "the arc sine in radians", Math.asin),
  onDoubles("acos", "the arc cosine in radians", Math.acos),
  onDoubles("atan", "the arc tangent in radians", Math.atan),
  onDoubles("atan2", "the angle of a point in radians", Math.atan2, ["ordinate", "abscissa"]),
  onDoubles("hypotenuse", "the distance of a point from the origin", Math.hypot, ["x", "y"]),
  onDoubles("degreeToRadian", "an angle in radians", (degrees) => (degrees / 180) * Math.PI),
  onDoubles("radianToDegree", "an angle in degrees", (radians) => (radians / Math.PI) * 180),
  onDoubles("pi", "the number π", () => Math.PI, []),
  onDoubles("e", "the base of the natural logarithm", () => Math.E, []),
  onDoubles("random", "a random number that is at least 0 and less than 1", Math.random, []),
];
