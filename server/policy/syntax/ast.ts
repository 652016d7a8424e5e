/** UTF-16 offsets into the source text; `end` is exclusive. */
export interface Span {
  start: number;
  end: number;
}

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
}

export interface Policy {
  kind: "policy";
  text: string;
  statements: Statement[];
}

export interface Boundary {
  kind: "boundary";
  text: string;
  conditions: Condition[];
}
