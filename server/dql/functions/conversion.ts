/** Conversions between types. `toLong` and its relatives convert, while `asLong` and its relatives only select. */
import { base64Of } from "../values/binary-text.js";
import { formatIp } from "../values/ip-text.js";
import { NANOS_PER_UNIT } from "../values/time.js";
import {
  Duration,
  IpAddress,
  isArray,
  isNumber,
  isRecord,
  longOrNull,
  Timeframe,
  Timestamp,
  type TypeName,
  typeOf,
  Uid,
  type Value,
} from "../values/value.js";
import type { FunctionContext, ScalarFunction } from "./definition.js";
import { parseIp } from "./ip.js";
import { ANY_VALUE, optional, VALUE } from "./parameters.js";

/** The text of a value, as `toString` gives it. */
export function textOf(value: Value, context: FunctionContext): string {
  if (typeof value === "number" && Number.isInteger(value) && Math.abs(value) < 1e21) return value.toFixed(1);
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof Timestamp) return context.timeZone.format(value.nanos);
  if (value instanceof Duration) return durationText(value.nanos);
  if (value instanceof Timeframe)
    return `${context.timeZone.format(value.start)}/${context.timeZone.format(value.end)}`;
  if (value instanceof IpAddress) return formatIp(value);
  if (value instanceof Uid) return value.text;
  if (isArray(value)) return `[${value.map((element) => nestedText(element, context)).join(", ")}]`;
  if (isRecord(value))
    return `{${[...value].map(([name, member]) => `${JSON.stringify(name)}:${nestedText(member, context)}`).join(", ")}}`;
  return base64Of(value);
}

function nestedText(value: Value, context: FunctionContext): string {
  const isBare = value === null || typeof value === "boolean" || isNumber(value) || isArray(value) || isRecord(value);
  return isBare ? textOf(value, context) : JSON.stringify(textOf(value, context));
}

function durationText(nanos: bigint): string {
  const unit =
    (["d", "h", "m", "s", "ms", "us"] as const).find((name) => nanos !== 0n && nanos % NANOS_PER_UNIT[name] === 0n) ??
    "ns";
  return `${nanos / NANOS_PER_UNIT[unit]} ${unit === "m" ? "min" : unit}`;
}

function toDouble(value: Value): number | null {
  if (typeof value === "string")
    return /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i.test(value.trim()) ? Number(value) : null;
  if (value instanceof Timestamp || value instanceof Duration) return Number(value.nanos);
  if (value instanceof IpAddress) return Number(value.bits);
  if (value instanceof Uid) return value.hex.length === 16 ? Number(toLong(value)) : null;
  return isNumber(value) || typeof value === "boolean" ? Number(value) : null;
}

export function toLong(value: Value): bigint | null {
  if (typeof value === "bigint") return value;
  if (typeof value === "string" && /^[+-]?\d{1,19}$/.test(value.trim())) return longOrNull(BigInt(value));
  if (value instanceof Timestamp || value instanceof Duration) return longOrNull(value.nanos);
  if (value instanceof IpAddress) return longOrNull(value.bits);
  if (value instanceof Uid) return value.hex.length === 16 ? BigInt.asIntN(64, BigInt(`0x${value.hex}`)) : null;
  const double = toDouble(value);
  return double !== null && Number.isFinite(double) ? longOrNull(BigInt(Math.trunc(double))) : null;
}

export function timestampOrNull(nanos: bigint | null): Timestamp | null {
  return nanos === null || longOrNull(nanos) === null ? null : new Timestamp(nanos);
}

export function durationOrNull(nanos: bigint | null): Duration | null {
  return nanos === null || longOrNull(nanos) === null ? null : new Duration(nanos);
}

export function toTimestamp(value: Value, { timeZone }: FunctionContext): Timestamp | null {
  if (typeof value === "string") return timestampOrNull(timeZone.parse(value));
  return isNumber(value) || value instanceof Timestamp ? timestampOrNull(toLong(value)) : null;
}

function toBoolean(value: Value): boolean | null {
  if (typeof value === "string") return /^(?:true|false)$/i.test(value) ? value.length === 4 : null;
  return isNumber(value) ? Math.trunc(Number(value)) !== 0 : null;
}

function toDuration(value: Value): Duration | null {
  if (value instanceof Timeframe) return durationOrNull(value.end - value.start);
  return isNumber(value) || typeof value === "string" ? durationOrNull(toLong(value)) : null;
}

function toTimeframe(value: Value, context: FunctionContext): Timeframe | null {
  const ends = typeof value === "string" ? value.split("/", 3) : [];
  const [start, end] = ends.map((text) => toTimestamp(text, context));
  return ends.length === 2 && start && end && start.nanos <= end.nanos ? new Timeframe(start.nanos, end.nanos) : null;
}

function toIp(value: Value): IpAddress | null {
  if (typeof value === "number") return toIp(toLong(value));
  if (typeof value === "bigint") return value >= 0n && value < 2n ** 32n ? new IpAddress(4, value) : null;
  return typeof value === "string" ? parseIp(value) : null;
}

/** All 64 bits of a long, as 16 hexadecimal digits. */
export function hexOfLong(value: bigint): string {
  return BigInt.asUintN(64, value).toString(16).padStart(16, "0");
}

function toUid(value: Value): Uid | null {
  if (typeof value === "number") return toUid(toLong(value));
  if (typeof value === "bigint") return new Uid(hexOfLong(value));
  const hex = typeof value === "string" ? value.toLowerCase() : "";
  if (/^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/.test(hex)) return new Uid(hex.replaceAll("-", ""), true);
  return /^[\da-f]{1,32}$/.test(hex) ? new Uid(hex.padStart(hex.length > 16 ? 32 : 16, "0")) : null;
}

function capitalized(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}

/** An array is converted by way of its first element. */
export function firstElement(value: Value): Value {
  return isArray(value) ? (value[0] ?? null) : value;
}

function subtypeOf(value: Value): string {
  if (value instanceof IpAddress) return `ip/ipv${value.version}`;
  if (value instanceof Uid) return value.isUuid ? "uid/uuid" : `uid/uid${value.hex.length * 4}`;
  return typeOf(value);
}

function converter(
  type: TypeName,
  description: string,
  convert: (value: Value, context: FunctionContext) => Value,
): ScalarFunction {
  return {
    name: `to${capitalized(type)}`,
    description,
    parameters: [VALUE],
    returns: type,
    call([argument = null], context) {
      const value = type === "string" || type === "array" ? argument : firstElement(argument);
      return value === null || typeOf(value) === type ? value : convert(value, context);
    },
  };
}

const SELECTABLE_TYPES = [
  "array",
  "binary",
  "boolean",
  "double",
  "duration",
  "ip",
  "long",
  "record",
  "string",
  "timeframe",
  "timestamp",
  "uid",
] as const;

export const CONVERSION_FUNCTIONS: readonly ScalarFunction[] = [
  converter("string", "Gives the text of a value.", textOf),
  converter("long", "Converts to a long, dropping any fraction. A timestamp or a duration gives nanoseconds.", toLong),
  converter("double", "Converts to a double. A timestamp or a duration gives nanoseconds.", toDouble),
  converter(
    "boolean",
    "Converts `true` or `false` in any case, or a number, which is false if its whole part is zero.",
    toBoolean,
  ),
  converter("timestamp", "Converts ISO 8601 text, or nanoseconds since the epoch.", toTimestamp),
  converter("duration", "Converts a number of nanoseconds, or gives the length of a timeframe.", toDuration),
  converter("timeframe", "Converts two ISO 8601 times with a slash between them.", toTimeframe),
  converter("ip", "Converts the text of an address, or the number of an IPv4 address.", toIp),
  converter("uid", "Converts hexadecimal text or a long to an identifier.", toUid),
  converter("array", "Wraps a value in an array, unless it is one.", (value) => [value]),
  ...SELECTABLE_TYPES.map(
    (type): ScalarFunction => ({
      name: `as${capitalized(type)}`,
      description: `Gives the value if its type is ${type}, and otherwise null.`,
      parameters: [VALUE],
      returns: type,
      call: ([value = null]) => (typeOf(value) === type ? value : null),
    }),
  ),
  {
    name: "asNumber",
    description: "Gives the value if it is a long or a double, and otherwise null.",
    parameters: [VALUE],
    call: ([value]) => (isNumber(value) ? value : null),
  },
  {
    name: "type",
    description:
      "Gives the name of a value's type. With `withSubtype`, an address or an identifier gives a name such as `ip/ipv4`.",
    parameters: [ANY_VALUE, optional("withSubtype", "boolean")],
    returns: "string",
    call: ([value = null, withSubtype]) => (withSubtype ? subtypeOf(value) : typeOf(value)),
  },
];
