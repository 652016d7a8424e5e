/**
 * Works out what the grammar expects at the cursor. It reads the tokens rather than the syntax tree, because text that
 * is being typed rarely parses. A small state machine runs over the statement up to the cursor:
 *
 *   after this token       `expects` is
 *   ALLOW                  permission
 *   storage:logs:read      where
 *   WHERE                  attribute
 *   storage:host.name      operator
 *   =                      value
 *   "web-1"                and
 */

import type { ParsedBoundary, ParsedPolicy, Token } from "../../server/policy/syntax/ast.js";
import type { TextSpan } from "../../server/policy/syntax/span.js";
import { isEffect } from "../../server/policy/syntax/statements.js";

export interface CursorContext {
  expects: "statement" | "permission" | "where" | "attribute" | "operator" | "value" | "and" | "nothing";
  /** The permissions that the statement lists before the cursor. */
  permissions: string[];
  /** The attribute of the current condition, or an empty string. */
  attribute: string;
  /** The operator as far as it has been written, in upper case, such as `NOT`, `NOT IN` or `=`. */
  operator: string;
  /** Whether the cursor is inside the parentheses of a list of values. */
  inList: boolean;
  /** The values that the list contains before the cursor. */
  values: string[];
  /** The token that is being typed. */
  current?: Token;
  /** The first token after the cursor. */
  next?: Token;
  /** Whether the token being typed, or else the cursor, is the first thing on its line. */
  startsLine: boolean;
}

const COMPLETE_OPERATORS = new Set(["=", "!=", "<", ">"]);

export function cursorContextAt({ kind, text, tokens }: ParsedPolicy | ParsedBoundary, offset: number): CursorContext {
  const lastIndex = tokens.findLastIndex(({ span }) => span.start < offset);
  const current = isBeingTyped(tokens[lastIndex], offset) ? tokens[lastIndex] : undefined;
  const before = tokens.slice(0, current ? lastIndex : lastIndex + 1);
  const previous = before.at(-1);
  const startsLine = !previous || /[\r\n]/.test(text.slice(previous.span.end, current?.span.start ?? offset));
  const context: CursorContext = {
    expects: kind === "policy" ? "statement" : "attribute",
    permissions: [],
    attribute: "",
    operator: "",
    inList: false,
    values: [],
    current,
    next: tokens[lastIndex + 1],
    startsLine,
  };
  const statementStart = before.findLastIndex(
    (token, index) => before[index - 1]?.kind === ";" || (kind === "policy" && isEffect(token)),
  );
  for (const token of previous?.kind === ";" ? [] : before.slice(Math.max(statementStart, 0))) advance(context, token);

  // A word with a colon is a permission or an attribute, even if the comma or the AND before it is missing.
  const isTypingName = current?.kind === "word" && current.text.includes(":");
  if (context.expects === "where" && isTypingName) context.expects = "permission";
  if (context.expects === "and" && isTypingName) context.expects = "attribute";
  if (context.expects === "and" && kind === "boundary") context.expects = startsLine ? "attribute" : "nothing";
  if (current?.kind === "string" && context.expects !== "value") context.expects = context.inList ? "value" : "nothing";
  return context;
}

function isBeingTyped(token: Token | undefined, offset: number): boolean {
  if (!token || offset > token.span.end) return false;
  if (token.kind === "string") return offset < token.span.end || !hasClosingQuote(token);
  return token.kind === "word" || (token.kind === "operator" && !COMPLETE_OPERATORS.has(token.text));
}

export function hasClosingQuote({ text }: Token): boolean {
  return text.length > 1 && text.at(-1) === text[0];
}

/** Moves the state machine past one token. */
function advance(context: CursorContext, token: Token): void {
  const { expects } = context;
  const { kind, keyword, text } = token;
  const isName = kind === "word" && !keyword;
  if (keyword === "WHERE" || keyword === "AND" || keyword === "OR") {
    context.expects = "attribute";
  } else if (expects === "statement" || expects === "permission" || expects === "where") {
    // The first word of a statement counts as ALLOW or DENY even if it is misspelt, unless it contains a colon.
    const isPermission = isName && (expects !== "statement" || text.includes(":"));
    if (isPermission) context.permissions.push(text);
    context.expects = isPermission ? "where" : "permission";
  } else if (isName && (expects === "attribute" || (text.includes(":") && !token.templated))) {
    Object.assign(context, { expects: "operator", attribute: text, operator: "", inList: false, values: [] });
  } else if (expects === "operator") {
    context.operator = `${context.operator} ${text.toUpperCase()}`.trimStart();
    if (keyword !== "NOT") context.expects = "value";
  } else if (expects === "attribute") {
    if (keyword === "NULL") context.expects = "nothing";
  } else if (kind === "(" || (kind === "," && context.inList)) {
    Object.assign(context, { expects: "value", inList: true });
  } else if (kind === ")") {
    Object.assign(context, { expects: "and", inList: false });
  } else {
    context.values.push(token.value?.text ?? text);
    context.expects = context.inList ? "nothing" : "and";
  }
}

/** Returns the text that a proposal replaces: the whole name under the cursor, or the content of the string. */
export function replacedSpan(text: string, { current }: CursorContext, offset: number): TextSpan {
  if (!current) return { start: offset, end: offset };
  const isString = current.kind === "string";
  const rest = text.slice(offset, current.span.end - Number(isString && hasClosingQuote(current)));
  // A name's token can continue past a space, and an unclosed string runs to the end of its line. That extra text is
  // not part of the word being typed, so it must not be replaced.
  const replacesWholeString = isString && hasClosingQuote(current) && !/[;=()]/.test(rest);
  const length = replacesWholeString ? rest.length : rest.search(/[\s;,)]|$/);
  return { start: current.span.start + Number(isString), end: offset + length };
}
