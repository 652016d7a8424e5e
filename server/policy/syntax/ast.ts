import type { Finding } from "./finding.js";
import type { Span } from "./span.js";

export type Effect = "ALLOW" | "DENY";

export type Operator = "=" | "!=" | "<" | ">" | "IN" | "NOT IN" | "STARTSWITH" | "NOT STARTSWITH" | "MATCH";

/** A permission or an attribute. `text` is clean: `storage: table-name` reads as `storage:table-name`. */
export interface Name {
  text: string;
  span: Span;
}

export type ValuePart =
  | { kind: "text"; text: string }
  /** `${bindParam:name}` */
  | { kind: "parameter"; name: string }
  /** `${global:name}` */
  | { kind: "global"; name: string }
  /** A part that a template engine such as Terraform fills in before the policy is deployed. */
  | { kind: "unknown" };

export interface Value {
  /** Without quotes and escapes; placeholders stand as written. */
  text: string;
  parts: ValuePart[];
  /** Includes the quotes. */
  span: Span;
}

export interface Condition {
  attribute: Name;
  /** Absent only in text with a syntax error. */
  operator?: { kind: Operator; span: Span };
  values: Value[];
  span: Span;
}

export interface Statement {
  effect: Effect;
  /** Includes the bare permissions that continue the statement. */
  permissions: Name[];
  conditions: Condition[];
  span: Span;
  /** It has a syntax error, or a template decides its shape: what it means is not known. */
  partial?: boolean;
}

export type Keyword = Effect | "WHERE" | "AND" | "OR" | "NOT" | "IN" | "STARTSWITH" | "MATCH" | "NULL";

export interface Token {
  kind: "word" | "string" | "operator" | "(" | ")" | "," | ";" | "invalid";
  /** As written, but for the space in `storage: table-name`. */
  text: string;
  span: Span;
  /** No other token stands before it on its line. */
  startsLine: boolean;
  keyword?: Keyword;
  /** What the parser took it for; absent on punctuation, and on what it skipped after an error. */
  role?: "keyword" | "permission" | "attribute" | "operator" | "value";
  /** Of a string. */
  value?: Value;
  /** A word that holds a template's `${…}`. */
  templated?: boolean;
  /** A template's `%{…}` stands before it. */
  afterDirective?: boolean;
}

export interface Comment {
  /** Includes the `//`, and not the line end. */
  text: string;
  span: Span;
}

/** What policies and boundaries have in common. */
export interface Source {
  text: string;
  /** In order, without the comments. */
  tokens: Token[];
  comments: Comment[];
  /** Of the syntax alone. Only the linter can say that a text is free of errors. */
  findings: Finding[];
  /** A template decides more than the inside of strings, so statements may come or go. */
  templated: boolean;
}

export interface Policy extends Source {
  kind: "policy";
  statements: Statement[];
}

export interface Boundary extends Source {
  kind: "boundary";
  conditions: Condition[];
}
