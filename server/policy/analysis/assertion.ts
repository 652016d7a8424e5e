import type { Fields } from "../access/predicate.js";

/** A claim about reading records, or about another permission. `cannot` is the exact opposite of `can`. */
export type Assertion = {
  expect: "can" | "cannot";
  /** It is about every request that fits, and not about some. */
  all?: boolean;
  /** Epoch milliseconds. Without it, any instant from now on fits. */
  at?: number;
} & (
  | { table: string; bucket?: string; record?: Fields; field?: string }
  | { permission: string; attributes: Readonly<Record<string, string>> }
);
