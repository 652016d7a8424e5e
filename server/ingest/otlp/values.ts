/** Converts OTLP's scalar values to forms that JSON can hold without loss. */

/** The JSON decoder produces a bigint, and the protobuf decoder produces two 32-bit halves. */
export type Int64 = bigint | { low: number; high: number; unsigned: boolean };

/** protobufjs gives an empty array for bytes that are absent. */
export type Bytes = Buffer | readonly never[];

export function toBigInt(value: Int64): bigint {
  if (typeof value === "bigint") return value;
  return (BigInt(value.unsigned ? value.high >>> 0 : value.high) << 32n) + BigInt(value.low >>> 0);
}

/** Returns a number, or decimal text if the integer is too large for a number to hold exactly. */
export function toJsonInteger(value: Int64): number | string {
  const exact = toBigInt(value);
  return Number.isSafeInteger(Number(exact)) ? Number(exact) : String(exact);
}

/** Returns the number, or the text "NaN", "Infinity" or "-Infinity", as protobuf's JSON mapping does. */
export function toJsonDouble(value: number): number | string {
  return Number.isFinite(value) ? value : String(value);
}

/** Formats epoch nanoseconds as RFC 3339. OTLP uses zero for an unknown time, which gives undefined. */
export function formatUnixNanos(value: Int64): string | undefined {
  const nanos = toBigInt(value);
  if (nanos === 0n) return undefined;
  const milliseconds = new Date(Number(nanos / 1_000_000n)).toISOString();
  return `${milliseconds.slice(0, -1)}${String(nanos % 1_000_000n).padStart(6, "0")}Z`;
}

export const TRACE_ID_BYTES = 16;
export const SPAN_ID_BYTES = 8;

/** Formats a trace or span id as hex. An id of the wrong length, or of zeros only, is invalid and gives undefined. */
export function hexId(id: Bytes, length: number): string | undefined {
  return Buffer.isBuffer(id) && id.length === length && id.some((byte) => byte !== 0) ? id.toString("hex") : undefined;
}
