import type { Fields } from "../access/predicate.js";

/** A claim about reading records, or about another permission. What it leaves out, it claims for all. */
export type Assertion = {
  expect: "can" | "cannot";
  /** Epoch milliseconds. Without it, the claim is for every instant from now on. */
  at?: number;
} & (
  | { table: string; bucket?: string; record?: Fields; field?: string }
  | { permission: string; attributes: Readonly<Record<string, string>> }
);
