import type { BucketDefinition } from "../catalog/buckets.js";
import type { Catalog } from "../catalog/catalog.js";
import type { Boundary, Condition, Policy, Statement } from "../syntax/ast.js";
import type { Finding, Severity } from "../syntax/finding.js";

/** A statement of another policy that comes along with the one being linted. */
export interface Companion {
  policy: string;
  statement: Statement;
  /** The permissions that it allows with no condition, neither its own nor a boundary's. */
  open: readonly string[];
}

/** What a workspace knows around one text. */
export interface Surroundings {
  /** The built-in ones too. */
  buckets: readonly BucketDefinition[];
  fieldsets: readonly string[];
  /** Each group that the policy is bound to. */
  groups: readonly {
    name: string;
    /** From the group's other bindings. */
    companions: readonly Companion[];
    /** For each member, what their other groups add. */
    members: readonly (readonly Companion[])[];
  }[];
}

export interface Context {
  syntax: Policy | Boundary;
  /** None in a boundary. */
  statements: readonly Statement[];
  /** Of every statement, or of the boundary. */
  conditions: readonly Condition[];
  catalog: Catalog;
  now: number;
  surroundings?: Surroundings;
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
