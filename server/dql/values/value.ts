/**
 * DQL's values. A type belongs to a value and not to a column, so each type has its own JavaScript representation:
 *
 *   long → bigint     double → number     binary → Uint8Array     array → Array     record → Map
 *
 * The other types are the classes below. Values are never changed after they are made, so rows may share them.
 */

export const MIN_LONG = -(2n ** 63n);
export const MAX_LONG = 2n ** 63n - 1n;

/** An instant, in nanoseconds since the epoch. */
export class Timestamp {
  readonly type = "timestamp";
  constructor(readonly nanos: bigint) {}
}

export class Duration {
  readonly type = "duration";
  constructor(readonly nanos: bigint) {}
}

/** A range of time in nanoseconds since the epoch. It includes its start, and excludes its end. */
export class Timeframe {
  readonly type = "timeframe";
  constructor(
    readonly start: bigint,
    readonly end: bigint,
  ) {}
}

export class IpAddress {
  readonly type = "ip";
  constructor(
    readonly version: 4 | 6,
    readonly bits: bigint,
  ) {}
}

/** An identifier of 64 or 128 bits, as 16 or 32 lower-case hexadecimal digits. */
export class Uid {
  readonly type = "uid";
  /** `isUuid` only decides how it is written. */
  constructor(
    readonly hex: string,
    readonly isUuid = false,
  ) {}

  get text(): string {
    return this.isUuid ? this.hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-") : this.hex;
  }
}

export type RecordValue = ReadonlyMap<string, Value>;

export type Value =
  | null
  | boolean
  | bigint
  | number
  | string
  | Timestamp
  | Duration
  | Timeframe
  | IpAddress
  | Uid
  | Uint8Array
  | readonly Value[]
  | RecordValue;

/** A record on its way through a query. The stage that holds a row may change it. A missing field reads as null. */
export type Row = Map<string, Value>;

export type TypeName =
  | "null"
  | "boolean"
  | "long"
  | "double"
  | "string"
  | "timestamp"
  | "duration"
  | "timeframe"
  | "ip"
  | "uid"
  | "binary"
  | "array"
  | "record";

export function isArray(value: Value | undefined): value is readonly Value[] {
  return Array.isArray(value);
}

export function isRecord(value: Value | undefined): value is RecordValue {
  return value instanceof Map;
}

export function isNumber(value: Value | undefined): value is bigint | number {
  return typeof value === "bigint" || typeof value === "number";
}

export function typeOf(value: Value): TypeName {
  if (typeof value === "string") return "string";
  if (typeof value === "bigint") return "long";
  if (typeof value === "number") return "double";
  if (typeof value === "boolean") return "boolean";
  if (value === null) return "null";
  if (isArray(value)) return "array";
  if (isRecord(value)) return "record";
  return value instanceof Uint8Array ? "binary" : value.type;
}

/** Returns the integer if it fits in 64 bits. A result that overflows is null. */
export function longOrNull(integer: bigint): bigint | null {
  return integer >= MIN_LONG && integer <= MAX_LONG ? integer : null;
}

/** Converts parsed JSON to a value. A whole number becomes a long if a double holds it exactly. */
export function fromJson(json: unknown): Value {
  if (typeof json === "string" || typeof json === "boolean") return json;
  if (typeof json === "number") return Number.isSafeInteger(json) ? BigInt(json) : json;
  if (typeof json !== "object" || json === null) return null;
  if (Array.isArray(json)) return json.map(fromJson);
  return new Map(Object.entries(json).map(([name, member]) => [name, fromJson(member)]));
}

/** Estimates the bytes of memory that a value occupies. */
export function sizeOf(value: Value): number {
  if (typeof value === "string") return 16 + value.length;
  if (typeof value !== "object" || value === null) return 16;
  let bytes = 48;
  if (isArray(value)) for (const element of value) bytes += sizeOf(element);
  else if (isRecord(value)) for (const member of value.values()) bytes += 32 + sizeOf(member);
  else if (value instanceof Uint8Array) bytes += value.length;
  return bytes;
}
