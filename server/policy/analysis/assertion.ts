import type { RecordFields } from "../access/predicate.js";

/**
 * A claim in a workspace's tests, about reading records or about using another permission. `cannot` is the exact
 * opposite of `can`.
 */
export type Assertion = {
  expect: "can" | "cannot";
  /** If true, `can` means that every matching request is allowed, rather than at least one. */
  all?: boolean;
  /** The time of the request in epoch milliseconds. If it is absent, every instant from now on is considered. */
  at?: number;
} & (
  | { table: string; bucket?: string; record?: RecordFields; field?: string }
  | { permission: string; attributes: Readonly<Record<string, string>> }
);
