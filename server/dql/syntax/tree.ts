/** The syntax tree of a query. All commands and calls share one shape of argument, so the parser knows none of them. */
import type { Span } from "../errors.js";
import type { TimeUnit } from "../values/time.js";

export interface Name {
  name: string;
  span: Span;
}

export type ArithmeticOperator = "+" | "-" | "*" | "/" | "%";
export type OrderOperator = "<" | "<=" | ">" | ">=";
export type BinaryOperator = ArithmeticOperator | OrderOperator | "==" | "!=" | "~" | "in" | "and" | "xor" | "or";

export type Expression = { span: Span } /** `isVerbatim` says that a string has no escapes. */ & (
  | { kind: "literal"; value: null | boolean | bigint | number | string; isVerbatim?: boolean }
  | { kind: "duration"; count: bigint; unit: TimeUnit }
  | { kind: "field"; name: string }
  /** A dashboard's `$variable`. */
  | { kind: "variable"; name: string }
  | { kind: "call"; name: string; nameSpan: Span; args: Argument[] }
  | { kind: "unary"; operator: "-" | "not"; operand: Expression }
  | { kind: "binary"; operator: BinaryOperator; left: Expression; right: Expression }
  /** `operand@unit`. Without an operand, it starts from now. */
  | { kind: "align"; operand?: Expression; unit: TimeUnit; factor?: bigint; weekday?: number }
  /** `target[index]`, for an element of an array or a member of a record. */
  | { kind: "index"; target: Expression; index: Expression }
  /** `target[]`, which stands for each element in turn. */
  | { kind: "iterate"; target: Expression }
  /** `{a, b}` */
  | { kind: "group"; items: Argument[] }
  | { kind: "subquery"; pipeline: Pipeline }
);

export type ExpressionOf<Kind extends Expression["kind"]> = Extract<Expression, { kind: Kind }>;

/** `option: alias = value direction`, of which only the value is required. */
export interface Argument {
  option?: Name;
  alias?: Name;
  value: Expression;
  direction?: "asc" | "desc";
  span: Span;
}

export interface Command {
  name: string;
  nameSpan: Span;
  args: Argument[];
  span: Span;
  /** The command has a syntax error, so some of its arguments are missing. */
  incomplete?: boolean;
}

export interface Pipeline {
  commands: Command[];
}

/** A higher number binds more tightly. */
export const PRECEDENCE = {
  or: 1,
  xor: 2,
  and: 3,
  not: 4,
  in: 5,
  "==": 6,
  "!=": 6,
  "<": 6,
  "<=": 6,
  ">": 6,
  ">=": 6,
  "~": 7,
  "+": 8,
  "-": 8,
  "@": 9,
  "*": 10,
  "/": 10,
  "%": 10,
  negation: 11,
} as const;

/** The words that need backticks to be the name of a field. */
export const RESERVED_WORDS: ReadonlySet<string> = new Set(["true", "false", "null", "and", "or", "xor", "not", "mod"]);
