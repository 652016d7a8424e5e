/** What the grammar expects at the cursor. It reads tokens and not the tree, since text being typed seldom parses. */

import type { Boundary, Policy, Token } from "../../server/policy/syntax/ast.js";
import type { Span } from "../../server/policy/syntax/span.js";
import { isEffect } from "../../server/policy/syntax/statements.js";

export interface Place {
  expects: "statement" | "permission" | "where" | "attribute" | "operator" | "value" | "and" | "nothing";
  /** Those of the statement, before the cursor. */
  permissions: string[];
  attribute: string;
  /** As far as it is written, in capitals: `NOT`, `NOT IN`, `=`. */
  operator: string;
  inList: boolean;
  /** Those of the list, before the cursor. */
  values: string[];
  /** The token that is being typed. */
  current?: Token;
  next?: Token;
  /** No token stands before it on its line. */
  startsLine: boolean;
}

const WHOLE_OPERATORS = new Set(["=", "!=", "<", ">"]);

export function placeAt({ kind, text, tokens }: Policy | Boundary, offset: number): Place {
  const last = tokens.findLastIndex(({ span }) => span.start < offset);
  const current = isBeingTyped(tokens[last], offset) ? tokens[last] : undefined;
  const before = tokens.slice(0, current ? last : last + 1);
  const previous = before.at(-1);
  const startsLine = !previous || /[\r\n]/.test(text.slice(previous.span.end, current?.span.start ?? offset));
  const place: Place = {
    expects: kind === "policy" ? "statement" : "attribute",
    permissions: [],
    attribute: "",
    operator: "",
    inList: false,
    values: [],
    current,
    next: tokens[last + 1],
    startsLine,
  };
  const start = before.findLastIndex(
    (token, index) => before[index - 1]?.kind === ";" || (kind === "policy" && isEffect(token)),
  );
  for (const token of previous?.kind === ";" ? [] : before.slice(Math.max(start, 0))) advance(place, token);

  // What is being typed shows what was meant, though the comma or the AND before it is missing.
  const typesName = current?.kind === "word" && current.text.includes(":");
  if (place.expects === "where" && typesName) place.expects = "permission";
  if (place.expects === "and" && typesName) place.expects = "attribute";
  if (place.expects === "and" && kind === "boundary") place.expects = startsLine ? "attribute" : "nothing";
  if (current?.kind === "string" && place.expects !== "value") place.expects = place.inList ? "value" : "nothing";
  return place;
}

function isBeingTyped(token: Token | undefined, offset: number): boolean {
  if (!token || offset > token.span.end) return false;
  if (token.kind === "string") return offset < token.span.end || !isClosed(token);
  return token.kind === "word" || (token.kind === "operator" && !WHOLE_OPERATORS.has(token.text));
}

export function isClosed({ text }: Token): boolean {
  return text.length > 1 && text.at(-1) === text[0];
}

function advance(place: Place, token: Token): void {
  const { expects } = place;
  const { kind, keyword, text } = token;
  const isName = kind === "word" && !keyword;
  if (keyword === "WHERE" || keyword === "AND" || keyword === "OR") {
    place.expects = "attribute";
  } else if (expects === "statement" || expects === "permission" || expects === "where") {
    // Any first word counts as ALLOW or DENY, however it is spelt.
    const isPermission = isName && (expects !== "statement" || text.includes(":"));
    if (isPermission) place.permissions.push(text);
    place.expects = isPermission ? "where" : "permission";
  } else if (isName && (expects === "attribute" || (text.includes(":") && !token.templated))) {
    Object.assign(place, { expects: "operator", attribute: text, operator: "", inList: false, values: [] });
  } else if (expects === "operator") {
    place.operator = `${place.operator} ${text.toUpperCase()}`.trimStart();
    if (keyword !== "NOT") place.expects = "value";
  } else if (expects === "attribute") {
    if (keyword === "NULL") place.expects = "nothing";
  } else if (kind === "(" || (kind === "," && place.inList)) {
    Object.assign(place, { expects: "value", inList: true });
  } else if (kind === ")") {
    Object.assign(place, { expects: "and", inList: false });
  } else {
    place.values.push(token.value?.text ?? text);
    place.expects = place.inList ? "nothing" : "and";
  }
}

/** The text that a proposal replaces: all of the name under the cursor, or what is inside the quotes. */
export function replacedSpan(text: string, { current }: Place, offset: number): Span {
  if (!current) return { start: offset, end: offset };
  const isString = current.kind === "string";
  const rest = text.slice(offset, current.span.end - Number(isString && isClosed(current)));
  // A name can run on over a space, and an open string over the rest of its line. Neither is the user's word.
  const whole = isString && isClosed(current) && !/[;=()]/.test(rest);
  const length = whole ? rest.length : rest.search(/[\s;,)]|$/);
  return { start: current.span.start + Number(isString), end: offset + length };
}
