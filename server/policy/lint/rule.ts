import type { Catalog } from "../catalog/catalog.js";
import type { Boundary, Condition, Policy, Statement } from "../syntax/ast.js";
import type { Finding, Severity } from "../syntax/finding.js";

export interface Context {
  syntax: Policy | Boundary;
  /** None in a boundary. */
  statements: readonly Statement[];
  /** Of every statement, or of the boundary. */
  conditions: readonly Condition[];
  catalog: Catalog;
  now: number;
}

export type Problem = Omit<Finding, "code" | "severity">;

export interface RuleInfo {
  code: string;
  severity: Severity;
  summary: string;
}

export interface Rule<C = Context> extends RuleInfo {
  /** A generator, so that the linter can stop a flood. */
  check(context: C): Iterable<Problem>;
}
