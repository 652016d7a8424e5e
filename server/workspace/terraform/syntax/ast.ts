/** The syntax tree of HCL, Terraform's language. Both the native syntax and the JSON syntax are parsed into it. */
import type { Text } from "../values/text.js";
import type { FileRange } from "../values/unknown.js";

/** A part of the text that was parsed. That text is a whole file, or a string that holds a template. */
export interface SourceSpan {
  source: Text;
  start: number;
  end: number;
}

export function toFileRange({ source, start, end }: SourceSpan): FileRange | undefined {
  return source.locate(start, end);
}

export function sourceText({ source, start, end }: SourceSpan): string {
  return source.value.slice(start, end);
}

export type BinaryOperator = "||" | "&&" | "==" | "!=" | "<" | "<=" | ">" | ">=" | "+" | "-" | "*" | "/" | "%";

/** The `for key, value in collection` of a `for` expression or of a template's `for` directive. */
export interface ForClause {
  keyName?: string;
  valueName: string;
  collection: Expression;
}

export type Expression = { span: SourceSpan } & (
  | { kind: "literal"; value: Text | boolean | null }
  | { kind: "number"; digits: string }
  | { kind: "variable"; name: string }
  | { kind: "tuple"; items: Expression[] }
  | { kind: "object"; items: { key: Expression; value: Expression }[] }
  | { kind: "attribute"; target: Expression; name: string }
  | { kind: "index"; target: Expression; key: Expression }
  /** In `groups[*].name`, `each` is `.name` applied to a variable called SPLAT_ELEMENT. */
  | { kind: "splat"; target: Expression; each: Expression }
  | { kind: "call"; name: string; args: Expression[]; expandsLast: boolean }
  | { kind: "unary"; operator: "!" | "-"; operand: Expression }
  | { kind: "binary"; operator: BinaryOperator; left: Expression; right: Expression }
  | { kind: "conditional"; condition: Expression; whenTrue: Expression; whenFalse: Expression }
  | { kind: "parentheses"; inner: Expression }
  | ({ kind: "for"; key?: Expression; value: Expression; condition?: Expression; groups: boolean } & ForClause)
  /** A quoted string or a heredoc. `content` leaves out the delimiters. */
  | { kind: "string"; style: "quoted" | "heredoc"; content: SourceSpan; template: Expression }
  /** The parts are converted to strings and joined. */
  | { kind: "template"; parts: Expression[] }
  | ({ kind: "template-for"; body: Expression } & ForClause)
  /** A `${bindParam:…}` or `${global:…}` that lacks the second dollar sign, which hides it from Terraform. */
  | { kind: "unescaped-placeholder" }
  /** An expression that could not be parsed. */
  | { kind: "invalid"; message: string }
);

export type ExpressionOf<Kind extends Expression["kind"]> = Extract<Expression, { kind: Kind }>;

/** No identifier can be written like this, so the name hides none of the author's variables. */
export const SPLAT_ELEMENT = "*";

export interface Attribute {
  name: string;
  nameSpan: SourceSpan;
  value: Expression;
}

export interface Body {
  attributes: Map<string, Attribute>;
  blocks: Block[];
}

export interface Block extends Body {
  type: string;
  labels: string[];
  /** The type and the labels. */
  header: SourceSpan;
}

export class HclSyntaxError extends Error {
  readonly span: SourceSpan;

  constructor(message: string, span: SourceSpan) {
    super(message);
    this.span = span;
  }
}

/** A file with errors still has the blocks that could be parsed, which the editor needs while the author types. */
export interface ParsedFile extends Body {
  errors: HclSyntaxError[];
}

export function unescapedPlaceholderMessage(placeholder: string): string {
  return `Terraform will try to evaluate ${placeholder} as its own expression, and fail. Write $${placeholder}.`;
}
