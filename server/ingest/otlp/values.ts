/** OTLP's scalars, in the forms that JSON holds unchanged. */

/** A bigint from JSON, and two halves from protobuf. */
export type Int64 = bigint | { low: number; high: number; unsigned: boolean };

/** protobufjs gives an empty array for bytes that are absent. */
export type Bytes = Buffer | readonly never[];

export function toBigInt(value: Int64): bigint {
  if (typeof value === "bigint") return value;
  return (BigInt(value.unsigned ? value.high >>> 0 : value.high) << 32n) + BigInt(value.low >>> 0);
}

/** Past 2^53, decimal text. */
export function integer(value: Int64): number | string {
  const exact = toBigInt(value);
  return Number.isSafeInteger(Number(exact)) ? Number(exact) : String(exact);
}

/** "NaN", "Infinity" and "-Infinity" are text, as in protobuf's JSON. */
export function double(value: number): number | string {
  return Number.isFinite(value) ? value : String(value);
}

/** RFC 3339 to the nanosecond. Zero stands for an unknown time. */
export function instant(value: Int64): string | undefined {
  const nanos = toBigInt(value);
  if (nanos === 0n) return undefined;
  const milliseconds = new Date(Number(nanos / 1_000_000n)).toISOString();
  return `${milliseconds.slice(0, -1)}${String(nanos % 1_000_000n).padStart(6, "0")}Z`;
}

export const TRACE_ID_BYTES = 16;
export const SPAN_ID_BYTES = 8;

/** An id of another length, or of zeros only, is no id. */
export function hexId(id: Bytes, length: number): string | undefined {
  return Buffer.isBuffer(id) && id.length === length && id.some((byte) => byte !== 0) ? id.toString("hex") : undefined;
}
