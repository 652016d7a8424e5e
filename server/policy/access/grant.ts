/**
 * The data that the evaluator works on. An Access has grants, a Grant is an AND of clauses, a Clause is an OR of
 * checks, and a Check applies a ValueTest to one attribute.
 */

import type { Target } from "../catalog/target.js";
import type { Effect } from "../syntax/ast.js";
import type { TextSpan } from "../syntax/span.js";

/**
 * A MATCH pattern, split at its wildcards into literal runs: `a*b*` is `["a", "b", ""]`. A star within a run is an
 * ordinary character.
 */
export type Pattern = readonly string[];

/** The operator and values of a condition, with every placeholder filled in. `=` is an `in` with one value. */
export type ValueTest =
  | { kind: "in"; values: readonly string[]; negated: boolean }
  /** With `anyElement`, the test also matches an array that has a string with the prefix. It is then never negated. */
  | { kind: "prefix"; prefix: string; negated: boolean; anyElement?: true }
  /** `ignoresCase` is set only by analysis/other-reading.ts, and so never reaches a store. */
  | { kind: "match"; patterns: readonly Pattern[]; ignoresCase?: true }
  | { kind: "before" | "after"; value: string };

/** One condition, with every placeholder filled in. */
export interface Check {
  attribute: string;
  test: ValueTest;
}

/**
 * Checks on one attribute, of which at least one must match. It is never empty, and only a boundary gives it several.
 */
export type Clause = readonly Check[];

export interface GrantSource {
  policy: string;
  /** The line on which the statement starts, counted from 1. */
  line: number;
  span: TextSpan;
  group?: string;
  /** The boundary that this grant was made under, whether or not any of its conditions applied. */
  boundary?: string;
}

/** One permission of one ALLOW or DENY statement, under one boundary. It matches a request when all its clauses do. */
export interface Grant {
  effect: Effect;
  permission: string;
  /** A DENY of a table's read permission has no clauses, because it ignores its conditions. */
  clauses: readonly Clause[];
  source: GrantSource;
}

/** The user whose access is decided. */
export interface Subject {
  name: string;
  groups: readonly string[];
  environmentId: string;
}

/** A user's statements, with parameters and boundaries applied. It is plain data, and never changes once built. */
export interface Access {
  /** The system whose tables the grants are about. It is absent for a Pail server. */
  target?: Target;
  subject: Subject;
  /** The grants, by permission. */
  grants: ReadonlyMap<string, readonly Grant[]>;
  /** The permissions that the user's policies allow, but that the narrowed token in use leaves out. */
  withheldByToken?: readonly string[];
}
