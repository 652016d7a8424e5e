import type { Micros } from "../../core/time.js";

/** What a timestamptz counts from in its binary form. */
export const POSTGRES_EPOCH: Micros = Date.UTC(2000, 0) * 1000;

/** A timestamptz expression as microseconds. */
export function microsSql(expression: string): string {
  return `(extract(epoch FROM ${expression}) * 1000000)::bigint`;
}
