import type { Effect } from "../syntax/ast.js";
import type { Span } from "../syntax/span.js";

/** A MATCH pattern as its literal runs: `a*b*` is `["a", "b", ""]`. A star inside a run is literal. */
export type Pattern = readonly string[];

/** What a condition asks of a value, with every placeholder filled. `=` is `in` with one value. */
export type Test =
  | { kind: "in"; values: readonly string[]; negated: boolean }
  | { kind: "prefix"; prefix: string; negated: boolean }
  | { kind: "match"; patterns: readonly Pattern[] }
  | { kind: "before" | "after"; value: string };

export interface Check {
  attribute: string;
  test: Test;
}

/** Alternatives on one attribute; never empty. Only a boundary gives more than one. */
export type Clause = readonly Check[];

export interface GrantSource {
  policy: string;
  /** Of the statement, from 1. */
  line: number;
  span: Span;
  group?: string;
  /** The boundary that this grant was made under, whether or not any of its conditions applied. */
  boundary?: string;
}

/** One permission of one statement, under one boundary. It holds when all its clauses do. */
export interface Grant {
  effect: Effect;
  permission: string;
  /** Empty in a DENY on a table's read permission, which ignores its conditions. */
  clauses: readonly Clause[];
  source: GrantSource;
}

/** Whom the statements are about. */
export interface Subject {
  name: string;
  groups: readonly string[];
  environmentId: string;
}

/** A user's statements, with parameters and boundaries applied. Plain data, never changed once built. */
export interface Access {
  subject: Subject;
  /** By permission. */
  grants: ReadonlyMap<string, readonly Grant[]>;
}
