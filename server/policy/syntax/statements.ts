import type { Effect, Name, Statement, Token } from "./ast.js";
import { parseCondition } from "./conditions.js";
import type { Cursor } from "./cursor.js";
import { at, type Fix, hasErrors, safeFix, suggestedFix } from "./finding.js";
import { seesCondition } from "./operators.js";
import type { Span } from "./span.js";

/** A fix for OR repeats the statement's head, so only a short one. */
const SHORT_HEAD = 1000;

export function isEffect(token: Token | undefined): token is Token & { keyword: Effect } {
  return token?.keyword === "ALLOW" || token?.keyword === "DENY";
}

export function endsStatement(token: Token | undefined): boolean {
  return token === undefined || token.kind === ";" || isEffect(token);
}

/**
 * statement = ("ALLOW" | "DENY") permission ("," permission)* ["WHERE" ("null" | condition ("AND" condition)*)] ";"
 * with the bare permissions that continue it.
 */
export function parseStatement(cursor: Cursor): Statement {
  const mark = cursor.mark();
  const first = cursor.take("keyword");
  const statement: Statement = { effect: first.keyword as Effect, permissions: [], conditions: [], span: first.span };
  let hasWhere = parseClauses(cursor, statement);
  let semicolon = cursor.accept(";");
  while (semicolon && seesBarePermission(cursor)) {
    const { span } = cursor.peek() as Token;
    const { effect } = statement;
    hasWhere = parseClauses(cursor, statement) || hasWhere;
    if (hasWhere) {
      const message = `This permission has no ALLOW or DENY, and a WHERE leaves unclear what it covers. Start a statement of its own.`;
      cursor.report(
        "ambiguous-continuation",
        span,
        message,
        suggestedFix(`Add ${effect}`, at(span.start), `${effect} `),
      );
    } else {
      const message = `This permission has no ALLOW or DENY, so it continues the ${effect} before it. Join them with a comma.`;
      cursor.report("bare-permission", span, message, safeFix("Join with a comma", semicolon.span, ","));
    }
    semicolon = cursor.accept(";");
  }
  statement.span = { start: first.span.start, end: cursor.last.end };
  const broken = cursor.hasLexerError(statement.span) || hasErrors(cursor.findings.slice(mark.findings));
  if (!semicolon && !broken) {
    const message = "This statement does not end with a semicolon. Pail reads it as if it did; add one.";
    cursor.report("missing-semicolon", cursor.last, message, safeFix("Add the semicolon", at(cursor.last.end), ";"));
  }
  if (cursor.excuseTemplate(mark) || broken) statement.partial = true;
  return statement;
}

function seesBarePermission(cursor: Cursor): boolean {
  const token = cursor.peek();
  return cursor.seesName() && token?.text.includes(":") === true && !token.templated && !seesCondition(cursor);
}

/** Reads up to the end of the statement, and says whether it has a WHERE. */
function parseClauses(cursor: Cursor, statement: Statement): boolean {
  let whole = parsePermissions(cursor, statement.permissions);
  const head = { start: statement.span.start, end: cursor.last.end };
  const next = cursor.peek();
  if (whole && next && seesCondition(cursor)) {
    const fix = suggestedFix("Add WHERE", at(next.span.start), "WHERE ");
    cursor.report("unexpected-token", next.span, "A WHERE is missing before this condition.", fix);
  } else {
    if (whole && !endsStatement(next) && !cursor.sees("WHERE")) cursor.unexpected("a comma, WHERE or a semicolon");
    cursor.skipUntil((token) => endsStatement(token) || token.keyword === "WHERE");
    if (!cursor.accept("WHERE", "keyword")) return false;
  }
  whole = cursor.accept("NULL", "keyword") !== undefined;
  if (!whole) parseConditions(cursor, statement, head);
  else if (!endsStatement(cursor.peek())) cursor.unexpected("a semicolon after WHERE null");
  cursor.skipUntil(endsStatement);
  return true;
}

/** permission ("," permission)* */
function parsePermissions(cursor: Cursor, permissions: Name[]): boolean {
  for (;;) {
    if (!cursor.seesName()) {
      const comma = cursor.sees(",", -1) && (endsStatement(cursor.peek()) || cursor.sees("WHERE"));
      cursor.expected(
        "a permission such as storage:logs:read",
        comma ? suggestedFix("Remove the comma", cursor.last, " ") : undefined,
      );
      return false;
    }
    const { text, span, templated } = cursor.take("permission");
    if (!templated) permissions.push({ text, span });
    if (cursor.accept(",")) continue;
    const next = cursor.peek();
    if (!next || !seesBarePermission(cursor)) return true;
    // On a line of its own, it may as well start a statement whose ALLOW or DENY was left out.
    const fix = (next.startsLine ? suggestedFix : safeFix)("Add the comma", at(span.end), ",");
    cursor.report("missing-comma", next.span, "A comma is missing before this permission.", fix);
  }
}

/** condition ("AND" condition)* */
function parseConditions(cursor: Cursor, statement: Statement, head: Span): void {
  let brackets = 0;
  for (;;) {
    for (; cursor.sees("("); brackets++)
      cursor.report(
        "unexpected-token",
        cursor.take().span,
        "Conditions take no brackets, as AND is the only way to join them.",
      );
    const { condition, whole } = parseCondition(cursor);
    if (condition) statement.conditions.push(condition);
    while (brackets > 0 && cursor.accept(")")) brackets--;
    if (whole && parseJoint(cursor, head, brackets > 0)) continue;
    if (whole && !endsStatement(cursor.peek())) cursor.expected("AND or a semicolon");
    cursor.skipUntil((token) => endsStatement(token) || token.keyword === "AND" || token.keyword === "OR");
    if (!parseJoint(cursor, head, true)) return;
  }
}

/** Takes the AND before another condition, or what was written in its place. */
function parseJoint(cursor: Cursor, head: Span, nested: boolean): boolean {
  const token = cursor.peek();
  if (!token) return false;
  if (cursor.accept("AND", "keyword")) return true;
  if (token.keyword === "OR" || token.text === "||") {
    const before = cursor.peek(-1) as Token;
    cursor.take("keyword");
    const message =
      "There is no OR: statements add up. Write one statement for each alternative, or list the values with IN.";
    cursor.report("no-or", token.span, message, nested ? undefined : fixForOr(cursor, head, before, token));
  } else if (token.text === "&&" || token.kind === "," || token.keyword === "WHERE") {
    const fix = suggestedFix("Change to AND", token.span, cursor.last.end === token.span.start ? " AND" : "AND");
    cursor.report("unexpected-token", cursor.take().span, "Conditions are joined with AND.", fix);
  } else if (seesCondition(cursor)) {
    const fix = suggestedFix("Add AND", at(token.span.start), "AND ");
    if (!cursor.followsUnclosedString())
      cursor.report("unexpected-token", token.span, "An AND is missing before this condition.", fix);
  } else {
    return false;
  }
  return true;
}

/** The cursor stands after the OR. Only a condition can start a second statement. */
function fixForOr(cursor: Cursor, head: Span, before: Token, or: Token): Fix | undefined {
  const next = cursor.peek();
  if (next?.kind === "string" && before.kind === ")" && !or.startsLine) {
    const edits = [
      { span: { start: before.span.start, end: or.span.end }, text: "," },
      { span: at(next.span.end), text: ")" },
    ];
    return { title: "Add the value to the list", edits, safe: false };
  }
  if (!seesCondition(cursor) || head.end - head.start >= SHORT_HEAD) return undefined;
  const gap = or.startsLine ? or.span : { start: before.span.end, end: or.span.end };
  return suggestedFix("Split into two statements", gap, `;\n${cursor.source.text.slice(head.start, head.end)} WHERE`);
}
