/** Parses one condition, such as `storage:host.name IN ("a", "b")`. Statements and boundaries both use it. */
import { quoted } from "../../core/errors.js";
import type { Condition, ConditionValue, Operator } from "./ast.js";
import type { TokenCursor } from "./cursor.js";
import { type Edit, emptySpanAt, type Fix, safeFix, suggestedFix } from "./finding.js";
import { isAtCondition, parseOperator, takesList } from "./operators.js";
import type { TextSpan } from "./span.js";

/** The operator that makes the same comparison with a list of values. */
const LIST_EQUIVALENTS: Partial<Record<Operator, Operator>> = { "=": "IN", "!=": "NOT IN" };

/**
 * condition = attribute operator value
 *
 * `complete` is false if an error stopped the parser in the middle of the condition, in which case the caller must skip
 * ahead. There is no `condition` if the attribute is missing, or if a template generates it.
 */
export function parseCondition(cursor: TokenCursor): { condition?: Condition; complete: boolean } {
  if (!cursor.isAtName()) {
    cursor.reportExpected('a condition such as storage:bucket-name = "default_logs"');
    return { complete: false };
  }
  const { text, span, templated } = cursor.take("attribute");
  const { found, operator, matchFix } = parseOperator(cursor);
  const condition: Condition = { attribute: { text, span }, operator, values: [], span };
  const complete =
    found && (cursor.isAt("(") ? parseList(cursor, condition) : parseValueWithoutBrackets(cursor, condition));
  condition.span = { start: span.start, end: cursor.previousSpan.end };
  if (complete && matchFix) matchFix.edits = matchFix.edits.concat(patternEdits(cursor, matchFix, condition));
  checkGroupPlaceholder(cursor, condition);
  return { condition: templated ? undefined : condition, complete };
}

/**
 * Returns the edits that adapt a condition's values when a fix changes its operator to MATCH. A single value gets
 * brackets, and LIKE's wildcard `%` becomes `*`, so that `LIKE "a%"` ends up as `MATCH ("a*")`.
 */
function patternEdits({ source, previousSpan }: TokenCursor, matchFix: Fix, { values }: Condition): Edit[] {
  const sourceText = ({ start, end }: TextSpan): string => source.text.slice(start, end);
  const [operatorEdit] = matchFix.edits;
  const isLike = operatorEdit !== undefined && /^like$/i.test(sourceText(operatorEdit.span));
  return values.map(({ span }) => {
    // An escaped character and the % of a template directive are not wildcards.
    const pattern = isLike
      ? sourceText(span).replace(/\\.|%(?!%?\{)/g, (match) => (match === "%" ? "*" : match))
      : sourceText(span);
    const lacksBrackets = span.end === previousSpan.end;
    return { span, text: lacksBrackets ? `(${pattern})` : pattern };
  });
}

/**
 * Parses a single value. After an operator that takes a list, it reads `"a", "b"` as a list that lacks its brackets.
 * Returns false if there is no value.
 */
function parseValueWithoutBrackets(cursor: TokenCursor, condition: Condition): boolean {
  const { operator, values } = condition;
  const expectsList = operator !== undefined && takesList(operator.kind);
  const value = parseValue(cursor);
  if (!value) {
    cursor.reportExpected(expectsList ? 'a list such as ("a", "b")' : "a value in quotes");
    return false;
  }
  values.push(value);
  if (!expectsList) return true;
  while (cursor.isAt(",") && cursor.isAt("string", 1)) {
    cursor.take();
    values.push(cursor.take("value").value as ConditionValue);
  }
  const span = { start: value.span.start, end: cursor.previousSpan.end };
  const edits = [
    { span: emptySpanAt(span.start), text: "(" },
    { span: emptySpanAt(span.end), text: cursor.accept(")") ? "" : ")" },
  ];
  const fix = cursor.followsUnclosedString() ? undefined : { title: "Add the brackets", edits, safe: true };
  cursor.report(
    "expected-list",
    span,
    `${operator.kind} takes a list in round brackets, even if there is only one value.`,
    fix,
  );
  return true;
}

/** list = "(" string ("," string)* ")" */
function parseList(cursor: TokenCursor, { operator, values }: Condition): boolean {
  const open = cursor.take().span;
  while (!cursor.isAt(")") || values.length > 0) {
    const value = parseValue(cursor);
    if (!value) {
      cursor.reportExpected("a value in quotes");
      return false;
    }
    values.push(value);
    const comma = cursor.accept(",")?.span;
    if (comma && cursor.isAt(")")) {
      const message = "A list cannot end with a comma. Remove this comma.";
      cursor.report("unexpected-token", comma, message, safeFix("Remove the comma", comma, ""));
    }
    if (cursor.isAt(")")) break;
    if (comma) continue;
    const next = cursor.peek();
    if (next?.kind !== "string") {
      cursor.reportExpected("a comma or a closing bracket");
      return false;
    }
    // `"a""b"` may be another language's way to escape a quote, so the fix is safe only if the strings are apart.
    const makeFix = cursor.isAt("string", -1) && next.span.start > value.span.end ? safeFix : suggestedFix;
    const fix = cursor.followsUnclosedString() ? undefined : makeFix("Add the comma", emptySpanAt(value.span.end), ",");
    cursor.report("missing-comma", next.span, "A comma is missing before this value.", fix);
  }
  const close = cursor.take().span;
  const span = { start: open.start, end: close.end };
  if (values.length === 0) {
    cursor.report("empty-list", span, "A list needs at least one value. Add one, or remove the statement.");
  } else if (operator && !takesList(operator.kind)) {
    reportUnexpectedList(cursor, operator, values.length, open, close);
  }
  return true;
}

/** Reports a list after an operator that takes a single string. `open` and `close` are the list's brackets. */
function reportUnexpectedList(
  cursor: TokenCursor,
  operator: NonNullable<Condition["operator"]>,
  valueCount: number,
  open: TextSpan,
  close: TextSpan,
): void {
  const span = { start: open.start, end: close.end };
  const problem = `${operator.kind} takes one string, not a list.`;
  const listOperator = LIST_EQUIVALENTS[operator.kind];
  if (valueCount === 1) {
    cursor.report("expected-string", span, `${problem} Remove the brackets.`, removeBracketsFix(open, close));
  } else if (listOperator) {
    const followsSpace = /\s/.test(cursor.source.text.charAt(operator.span.start - 1));
    const replacement = followsSpace ? listOperator : ` ${listOperator}`;
    const fix = suggestedFix(`Change to ${listOperator}`, operator.span, replacement);
    const guess = { kind: listOperator, span: operator.span, problem };
    cursor.report("expected-string", span, `${problem} Use ${listOperator}.`, fix, guess);
  } else {
    cursor.report("expected-string", span, `${problem} Write one statement for each value.`);
  }
}

function removeBracketsFix(open: TextSpan, close: TextSpan): Fix {
  return { title: "Remove the brackets", edits: [open, close].map((span) => ({ span, text: "" })), safe: true };
}

/**
 * Parses a string. A word in its place is reported as an unquoted value, unless it starts the next line's condition.
 */
function parseValue(cursor: TokenCursor): ConditionValue | undefined {
  if (cursor.isAt("string")) return cursor.take("value").value;
  if (!(cursor.isAtName() || cursor.isAt("NULL")) || (cursor.peek()?.startsLine && isAtCondition(cursor)))
    return undefined;
  const { text, span, keyword } = cursor.take("value");
  const next = cursor.peek();
  // `= team a` may be one value or two, and `= null` or `= storage:host.name` may not be meant as text at all.
  const endsValue = !next || next.startsLine || [";", ",", ")"].includes(next.kind) || next.keyword === "AND";
  const isPlainWord = endsValue && !keyword && /^[\w.*-]+$/.test(text);
  const fix = (isPlainWord ? safeFix : suggestedFix)("Put it in quotes", span, `"${text}"`);
  cursor.report("unquoted-value", span, `Every value needs quotes, even a number. Write ${quoted(text)}.`, fix);
  return { text, parts: [text.includes("${") ? { kind: "unknown" } : { kind: "text", text }], span };
}

/** Reports `${global:userGroup}` anywhere but as a whole element of a list, because it expands to several values. */
function checkGroupPlaceholder(cursor: TokenCursor, { operator, values }: Condition): void {
  for (const { parts, span } of values) {
    if (!operator || !parts.some((part) => part.kind === "global" && part.name === "userGroup")) continue;
    if (parts.length === 1 && takesList(operator.kind)) continue;
    const message =
      '${global:userGroup} stands for all of a user\'s groups, so it must be a whole element of a list: IN ("${global:userGroup}").';
    cursor.report("invalid-placeholder", span, message);
  }
}
