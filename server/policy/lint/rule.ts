/**
 * The interface of a lint rule. A rule is an object with a code, a severity, a summary and a `check` generator that
 * yields one violation for each problem that it finds:
 *
 *   export const emptyValue: Rule = {
 *     code: "empty-value",
 *     severity: "warning",
 *     summary: "A condition compares with an empty string.",
 *     *check({ conditions }) {
 *       for (const value of conditions.flatMap((condition) => condition.values)) {
 *         if (value.text === "") yield { span: value.span, message: "This value is empty. Fill it in." };
 *       }
 *     },
 *   };
 *
 * The linter adds the code and the severity to each violation, and applies `pail-ignore` comments and the settings in
 * pail.yaml, so a rule does none of that. rules.ts lists the steps to add a rule.
 */
import type { BucketDefinition } from "../catalog/buckets.js";
import type { Catalog } from "../catalog/catalog.js";
import type { Target } from "../catalog/target.js";
import type { Condition, ParsedBoundary, ParsedPolicy, PolicyStatement } from "../syntax/ast.js";
import type { Fix, Severity } from "../syntax/finding.js";
import type { TextSpan } from "../syntax/span.js";
import type { UnsupportedCondition } from "./unsupported-conditions.js";

export interface RuleInfo {
  /** The rule's public name, in kebab case. Users write it in `pail-ignore` comments, and it heads the manual's entry. */
  code: string;
  /**
   * The default severity. An error makes the server refuse the text and cannot be switched off, so use a warning for
   * text that is valid but probably wrong. docs/lint-rules.md defines all four.
   */
  severity: Severity;
  /** One sentence that describes the problem in general, for lists of rules such as the one in a SARIF report. */
  summary: string;
}

export interface Rule<Context = RuleContext> extends RuleInfo {
  /**
   * Yields each violation. Write it as a generator, so that the linter can stop it after too many findings. It must not
   * throw, even for a text with syntax errors, where a condition may lack its operator or its values.
   */
  check(context: Context): Iterable<Violation>;
}

/** One problem that a rule has found. */
export interface Violation {
  /** The text to underline. Every node of the syntax tree has a span. */
  span: TextSpan;
  /** Says what is wrong and what to do about it, in complete sentences. */
  message: string;
  /** Create one with `safeFix` or `suggestedFix`, from syntax/finding.ts. */
  fix?: Fix;
}

/** What a rule can see of the policy or boundary that is being linted. */
export interface RuleContext {
  /** The whole syntax tree, with the source text, the tokens and the comments. */
  syntax: ParsedPolicy | ParsedBoundary;
  /** The policy's statements, including those marked `partial`, whose meaning is unknown. A boundary has none. */
  statements: readonly PolicyStatement[];
  /** The conditions of all the policy's statements, or those of the boundary. */
  conditions: readonly Condition[];
  /** The conditions whose attribute or operator the catalogue does not list. */
  unsupportedConditions: readonly UnsupportedCondition[];
  /** The known permissions, including any that pail.yaml adds. */
  catalog: Catalog;
  /** The system that the text is written for, which decides the tables, the built-in buckets and some wording. */
  target: Target;
  /** The current time in epoch milliseconds. Rules use it instead of the clock, so that tests can set it. */
  now: number;
  /** Absent if the text is linted by itself, with no workspace that says which buckets and groups exist. */
  workspace?: WorkspaceContext;
  /** Returns the line, counted from 1, that contains an offset of the text. */
  lineAt(offset: number): number;
}

/** What the workspace knows that matters to the text being linted. */
export interface WorkspaceContext {
  /** Every bucket, including the built-in ones. */
  buckets: readonly BucketDefinition[];
  fieldsets: readonly string[];
  /** Each group that the policy is bound to. */
  groups: readonly {
    name: string;
    /** The statements that the group gets from its other policies. */
    otherStatements: readonly BoundStatement[];
    /** For each member of the group, the statements that the member gets from other groups. */
    statementsByMember: readonly (readonly BoundStatement[])[];
  }[];
}

/** A statement that a group gets through one of its bindings. */
export interface BoundStatement {
  /** The name of the policy that contains the statement. */
  policy: string;
  statement: PolicyStatement;
  /** The permissions that the statement allows with no condition at all, whether its own or a boundary's. */
  unconditionalPermissions: readonly string[];
}
