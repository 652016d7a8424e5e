/** The syntax tree of policies and boundaries, and the tokens that it is built from. */
import type { Finding } from "./finding.js";
import type { TextSpan } from "./span.js";

export type Effect = "ALLOW" | "DENY";

export type Operator = "=" | "!=" | "<" | ">" | "IN" | "NOT IN" | "STARTSWITH" | "NOT STARTSWITH" | "MATCH";

/**
 * The name of a permission or an attribute. `text` is normalised, so `storage: table-name` becomes
 * `storage:table-name`.
 */
export interface Name {
  text: string;
  span: TextSpan;
}

/** A piece of a string. `"team-${bindParam:name}"` has two: the text `team-` and the parameter `name`. */
export type ValuePart =
  | { kind: "text"; text: string }
  /** `${bindParam:name}` */
  | { kind: "parameter"; name: string }
  /** `${global:name}` */
  | { kind: "global"; name: string }
  /** A part that a template engine such as Terraform fills in before the policy is deployed. */
  | { kind: "unknown" };

export interface ConditionValue {
  /** The string without its quotes and escapes. Placeholders are kept as they were written. */
  text: string;
  parts: ValuePart[];
  /** Includes the quotes. */
  span: TextSpan;
}

export interface Condition {
  attribute: Name;
  /** Absent only in text with a syntax error. */
  operator?: { kind: Operator; span: TextSpan };
  values: ConditionValue[];
  span: TextSpan;
}

export interface PolicyStatement {
  effect: Effect;
  /** Includes bare permissions: in `ALLOW a:b:c; d:e:f;`, the permission `d:e:f` belongs to the same statement. */
  permissions: Name[];
  conditions: Condition[];
  span: TextSpan;
  /** True if the statement's meaning is unknown, because it has a syntax error or a template generates part of it. */
  partial?: boolean;
}

export type Keyword = Effect | "WHERE" | "AND" | "OR" | "NOT" | "IN" | "STARTSWITH" | "MATCH" | "NULL";

export interface Token {
  kind: "word" | "string" | "operator" | "(" | ")" | "," | ";" | "invalid";
  /** The text as it was written, except that the space in a name such as `storage: table-name` is removed. */
  text: string;
  span: TextSpan;
  /** True if this is the first token on its line. */
  startsLine: boolean;
  keyword?: Keyword;
  /** How the parser used the token. Punctuation has no role, and neither do words skipped after an error. */
  role?: "keyword" | "permission" | "attribute" | "operator" | "value";
  /** The decoded value, if the token is a string. */
  value?: ConditionValue;
  /** True for a word that contains a template expression, `${…}`. */
  templated?: boolean;
  /** True if a template directive, `%{…}`, comes directly before this token. */
  afterDirective?: boolean;
}

export interface Comment {
  /** Includes the `//`, but not the line break. */
  text: string;
  span: TextSpan;
}

/** What policies and boundaries have in common. */
export interface ParsedText {
  text: string;
  /** The tokens in source order. Comments are not tokens. */
  tokens: Token[];
  comments: Comment[];
  /** Only the syntax findings. The text may have other errors, which only the linter finds. */
  findings: Finding[];
  /** True if a template generates text outside strings, so that it could add or remove whole statements. */
  templated: boolean;
  /** The findings whose suggested fix guesses at an operator, so that the linter can check each guess. */
  operatorGuesses?: ReadonlyMap<Finding, OperatorGuess>;
}

/** An operator that the parser suggests in place of the one that was written, such as MATCH for LIKE. */
export interface OperatorGuess {
  kind: Operator;
  span: TextSpan;
  /** The part of the finding's message that says what is wrong, without the advice to use this operator. */
  problem: string;
}

export interface ParsedPolicy extends ParsedText {
  kind: "policy";
  statements: PolicyStatement[];
}

export interface ParsedBoundary extends ParsedText {
  kind: "boundary";
  conditions: Condition[];
}
