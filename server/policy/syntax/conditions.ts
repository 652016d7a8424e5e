import { quoted } from "../../core/errors.js";
import type { Condition, Value } from "./ast.js";
import type { Cursor } from "./cursor.js";
import { at, type Edit, type Fix, safeFix, suggestedFix } from "./finding.js";
import { parseOperator, seesCondition, takesList } from "./operators.js";
import type { Span } from "./span.js";

/**
 * condition = attribute operator value
 * `whole` is false when an error stopped it midway, so that the caller must skip ahead.
 */
export function parseCondition(cursor: Cursor): { condition?: Condition; whole: boolean } {
  if (!cursor.seesName()) {
    cursor.expected('a condition such as storage:bucket-name = "default_logs"');
    return { whole: false };
  }
  const { text, span, templated } = cursor.take("attribute");
  const { found, operator, toMatch } = parseOperator(cursor);
  const condition: Condition = { attribute: { text, span }, operator, values: [], span };
  const whole = found && (cursor.sees("(") ? parseList(cursor, condition) : parseSingle(cursor, condition));
  condition.span = { start: span.start, end: cursor.last.end };
  if (whole && toMatch) toMatch.edits = toMatch.edits.concat(asPatterns(cursor, toMatch, condition));
  checkGroupPlaceholder(cursor, condition);
  return { condition: templated ? undefined : condition, whole };
}

/** MATCH takes a list, and has a star where LIKE has a percent sign. */
function asPatterns({ source, last }: Cursor, { edits: [operator] }: Fix, { values }: Condition): Edit[] {
  const written = ({ start, end }: Span): string => source.text.slice(start, end);
  const isLike = operator !== undefined && /^like$/i.test(written(operator.span));
  return values.map(({ span }) => {
    const pattern = isLike
      ? written(span).replace(/\\.|%(?!%?\{)/g, (sign) => (sign === "%" ? "*" : sign))
      : written(span);
    return { span, text: span.end === last.end ? `(${pattern})` : pattern };
  });
}

function parseSingle(cursor: Cursor, condition: Condition): boolean {
  const { operator, values } = condition;
  const wantsList = operator !== undefined && takesList(operator.kind);
  const value = parseValue(cursor);
  if (!value) {
    cursor.expected(wantsList ? 'a list such as ("a", "b")' : "a value in quotes");
    return false;
  }
  values.push(value);
  if (!wantsList) return true;
  while (cursor.sees(",") && cursor.sees("string", 1)) {
    cursor.take();
    values.push(cursor.take("value").value as Value);
  }
  const span = { start: value.span.start, end: cursor.last.end };
  const edits = [
    { span: at(span.start), text: "(" },
    { span: at(span.end), text: cursor.accept(")") ? "" : ")" },
  ];
  const fix = cursor.followsUnclosedString() ? undefined : { title: "Add the brackets", edits, safe: true };
  cursor.report("expected-list", span, `${operator.kind} takes a list in round brackets, even of one value.`, fix);
  return true;
}

/** list = "(" string ("," string)* ")" */
function parseList(cursor: Cursor, { operator, values }: Condition): boolean {
  const open = cursor.take().span;
  while (!cursor.sees(")") || values.length > 0) {
    const value = parseValue(cursor);
    if (!value) {
      cursor.expected("a value in quotes");
      return false;
    }
    values.push(value);
    const comma = cursor.accept(",")?.span;
    if (comma && cursor.sees(")")) {
      const message = "A list has no comma after its last value. Remove it.";
      cursor.report("unexpected-token", comma, message, safeFix("Remove the comma", comma, ""));
    }
    if (cursor.sees(")")) break;
    if (comma) continue;
    const next = cursor.peek();
    if (next?.kind !== "string") {
      cursor.expected("a comma or )");
      return false;
    }
    // `"a""b"` may be another language's way to write a quote inside a string.
    const add = cursor.sees("string", -1) && next.span.start > value.span.end ? safeFix : suggestedFix;
    const fix = cursor.followsUnclosedString() ? undefined : add("Add the comma", at(value.span.end), ",");
    cursor.report("missing-comma", next.span, "A comma is missing before this value.", fix);
  }
  const close = cursor.take().span;
  const span = { start: open.start, end: close.end };
  if (values.length === 0) {
    cursor.report("empty-list", span, "A list needs at least one value. Add one, or remove the statement.");
  } else if (operator && !takesList(operator.kind)) {
    const listed = operator.kind === "=" ? "IN" : operator.kind === "!=" ? "NOT IN" : undefined;
    const several =
      listed &&
      suggestedFix(`Change to ${listed}`, operator.span, ` ${listed} `.slice(spaced(cursor, operator.span), -1));
    const advice =
      values.length === 1 ? "Remove the brackets." : listed ? `Use ${listed}.` : "Write one statement for each value.";
    const fix = values.length === 1 ? removeBrackets(open, close) : several;
    cursor.report("expected-string", span, `${operator.kind} takes one string, not a list. ${advice}`, fix);
  }
  return true;
}

/** 1 if a space stands before a span, else 0. */
function spaced(cursor: Cursor, span: Span): number {
  return /\s/.test(cursor.source.text.charAt(span.start - 1)) ? 1 : 0;
}

function removeBrackets(open: Span, close: Span): Fix {
  return { title: "Remove the brackets", edits: [open, close].map((span) => ({ span, text: "" })), safe: true };
}

function parseValue(cursor: Cursor): Value | undefined {
  if (cursor.sees("string")) return cursor.take("value").value;
  if (!(cursor.seesName() || cursor.sees("NULL")) || (cursor.peek()?.startsLine && seesCondition(cursor)))
    return undefined;
  const { text, span, keyword } = cursor.take("value");
  const next = cursor.peek();
  // `= team a` may be one value or two, and `= null` or `= storage:host.name` may not be meant as text at all.
  const ends = !next || next.startsLine || [";", ",", ")"].includes(next.kind) || next.keyword === "AND";
  const plain = ends && !keyword && /^[\w.*-]+$/.test(text);
  const fix = (plain ? safeFix : suggestedFix)("Put it in quotes", span, `"${text}"`);
  cursor.report("unquoted-value", span, `A value needs quotes, even a number: ${quoted(text)}.`, fix);
  return { text, parts: [text.includes("${") ? { kind: "unknown" } : { kind: "text", text }], span };
}

function checkGroupPlaceholder(cursor: Cursor, { operator, values }: Condition): void {
  for (const { parts, span } of values) {
    if (!operator || !parts.some((part) => part.kind === "global" && part.name === "userGroup")) continue;
    if (parts.length === 1 && takesList(operator.kind)) continue;
    const message =
      '${global:userGroup} stands for all of a user\'s groups, so it must be a whole element of a list: IN ("${global:userGroup}").';
    cursor.report("invalid-placeholder", span, message);
  }
}
