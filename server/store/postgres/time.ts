import type { Micros } from "../../core/time.js";

/** The instant from which the binary form of a timestamptz counts. */
export const POSTGRES_EPOCH: Micros = Date.UTC(2000, 0) * 1000;

/** Converts a timestamptz expression to microseconds since 1970. */
export function microsSql(expression: string): string {
  return `(extract(epoch FROM ${expression}) * 1000000)::bigint`;
}
