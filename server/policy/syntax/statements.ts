/** Parses one ALLOW or DENY statement, and recovers from the mistakes that people usually make in one. */
import type { Effect, Name, PolicyStatement, Token } from "./ast.js";
import { parseCondition } from "./conditions.js";
import type { TokenCursor } from "./cursor.js";
import { emptySpanAt, type Fix, hasErrors, safeFix, suggestedFix } from "./finding.js";
import { isAtCondition } from "./operators.js";
import type { TextSpan } from "./span.js";

/**
 * A statement's head is its effect and its permissions. The fix for an OR copies the head into a second statement, so
 * the fix is offered only for a head shorter than this many characters.
 */
const MAX_REPEATED_HEAD_LENGTH = 1000;

export function isEffect(token: Token | undefined): token is Token & { keyword: Effect } {
  return token?.keyword === "ALLOW" || token?.keyword === "DENY";
}

export function endsStatement(token: Token | undefined): boolean {
  return token === undefined || token.kind === ";" || isEffect(token);
}

/**
 * statement = ("ALLOW" | "DENY") permission ("," permission)* ["WHERE" ("null" | condition ("AND" condition)*)] ";"
 *
 * A bare permission is one that follows the semicolon without an ALLOW or DENY of its own, like `d:e:f` in
 * `ALLOW a:b:c; d:e:f;`. It is reported, and parsed as part of this statement.
 */
export function parseStatement(cursor: TokenCursor): PolicyStatement {
  const checkpoint = cursor.checkpoint();
  const first = cursor.take("keyword");
  const statement: PolicyStatement = {
    effect: first.keyword as Effect,
    permissions: [],
    conditions: [],
    span: first.span,
  };
  let hasWhere = parseClauses(cursor, statement);
  let semicolon = cursor.accept(";");
  while (semicolon && isAtBarePermission(cursor)) {
    const { span } = cursor.peek() as Token;
    const { effect } = statement;
    hasWhere = parseClauses(cursor, statement) || hasWhere;
    if (hasWhere) {
      const message =
        "This permission has no ALLOW or DENY, so it is unclear which permissions the WHERE applies to. Start a new statement with ALLOW or DENY.";
      cursor.report(
        "ambiguous-continuation",
        span,
        message,
        suggestedFix(`Add ${effect}`, emptySpanAt(span.start), `${effect} `),
      );
    } else {
      const message = `This permission has no ALLOW or DENY, so it continues the ${effect} before it. Join them with a comma.`;
      cursor.report("bare-permission", span, message, safeFix("Join with a comma", semicolon.span, ","));
    }
    semicolon = cursor.accept(";");
  }
  statement.span = { start: first.span.start, end: cursor.previousSpan.end };
  const hasError = cursor.hasLexerError(statement.span) || hasErrors(cursor.findings.slice(checkpoint.findingCount));
  if (!semicolon && !hasError) {
    const message =
      "This statement does not end with a semicolon. Pail accepts that, but other tools may not. Add the semicolon.";
    cursor.report(
      "missing-semicolon",
      cursor.previousSpan,
      message,
      safeFix("Add the semicolon", emptySpanAt(cursor.previousSpan.end), ";"),
    );
  }
  if (cursor.discardFindingsIfTemplated(checkpoint) || hasError) statement.partial = true;
  return statement;
}

function isAtBarePermission(cursor: TokenCursor): boolean {
  const token = cursor.peek();
  return cursor.isAtName() && token?.text.includes(":") === true && !token.templated && !isAtCondition(cursor);
}

/** Parses the permissions and the WHERE clause into `statement`, and returns whether there is a WHERE clause. */
function parseClauses(cursor: TokenCursor, statement: PolicyStatement): boolean {
  const permissionsComplete = parsePermissions(cursor, statement.permissions);
  const head = { start: statement.span.start, end: cursor.previousSpan.end };
  const next = cursor.peek();
  if (permissionsComplete && next && isAtCondition(cursor)) {
    const fix = suggestedFix("Add WHERE", emptySpanAt(next.span.start), "WHERE ");
    cursor.report("unexpected-token", next.span, "A WHERE is missing before this condition.", fix);
  } else {
    if (permissionsComplete && !endsStatement(next) && !cursor.isAt("WHERE"))
      cursor.reportUnexpected("a comma, WHERE or a semicolon");
    cursor.skipUntil((token) => endsStatement(token) || token.keyword === "WHERE");
    if (!cursor.accept("WHERE", "keyword")) return false;
  }
  if (!cursor.accept("NULL", "keyword")) parseConditions(cursor, statement, head);
  else if (!endsStatement(cursor.peek())) cursor.reportUnexpected("a semicolon after WHERE null");
  cursor.skipUntil(endsStatement);
  return true;
}

/**
 * permission ("," permission)*
 *
 * Returns false if a permission is missing.
 */
function parsePermissions(cursor: TokenCursor, permissions: Name[]): boolean {
  for (;;) {
    if (!cursor.isAtName()) {
      const hasTrailingComma = cursor.isAt(",", -1) && (endsStatement(cursor.peek()) || cursor.isAt("WHERE"));
      cursor.reportExpected(
        "a permission such as storage:logs:read",
        hasTrailingComma ? suggestedFix("Remove the comma", cursor.previousSpan, " ") : undefined,
      );
      return false;
    }
    const { text, span, templated } = cursor.take("permission");
    if (!templated) permissions.push({ text, span });
    if (cursor.accept(",")) continue;
    const next = cursor.peek();
    if (!next || !isAtBarePermission(cursor)) return true;
    // A permission on a new line could also be a statement that lacks its ALLOW or DENY, so the fix is then a guess.
    const fix = (next.startsLine ? suggestedFix : safeFix)("Add the comma", emptySpanAt(span.end), ",");
    cursor.report("missing-comma", next.span, "A comma is missing before this permission.", fix);
  }
}

/** condition ("AND" condition)* */
function parseConditions(cursor: TokenCursor, statement: PolicyStatement, head: TextSpan): void {
  let openBrackets = 0;
  for (;;) {
    for (; cursor.isAt("("); openBrackets++)
      cursor.report(
        "unexpected-token",
        cursor.take().span,
        "Conditions cannot be grouped in brackets, because AND is the only way to join them. Remove the brackets.",
      );
    const { condition, complete } = parseCondition(cursor);
    if (condition) statement.conditions.push(condition);
    while (openBrackets > 0 && cursor.accept(")")) openBrackets--;
    if (complete && parseConjunction(cursor, head, openBrackets > 0)) continue;
    if (complete && !endsStatement(cursor.peek())) cursor.reportExpected("AND or a semicolon");
    cursor.skipUntil((token) => endsStatement(token) || token.keyword === "AND" || token.keyword === "OR");
    if (!parseConjunction(cursor, head, true)) return;
  }
}

/**
 * Parses the AND between two conditions, and returns whether another condition follows. An OR, `&&`, comma, second
 * WHERE or missing AND is reported and then treated as an AND. `cannotSplit` is true inside brackets and after an
 * error, where an OR cannot be fixed by splitting the statement.
 */
function parseConjunction(cursor: TokenCursor, head: TextSpan, cannotSplit: boolean): boolean {
  const token = cursor.peek();
  if (!token) return false;
  if (cursor.accept("AND", "keyword")) return true;
  if (token.keyword === "OR" || token.text === "||") {
    const before = cursor.peek(-1) as Token;
    cursor.take("keyword");
    const message =
      "There is no OR in this language. Write one statement for each alternative, or list the values with IN.";
    cursor.report("no-or", token.span, message, cannotSplit ? undefined : fixForOr(cursor, head, before, token));
  } else if (token.text === "&&" || token.kind === "," || token.keyword === "WHERE") {
    const fix = suggestedFix(
      "Change to AND",
      token.span,
      cursor.previousSpan.end === token.span.start ? " AND" : "AND",
    );
    cursor.report("unexpected-token", cursor.take().span, "Use AND to join conditions.", fix);
  } else if (isAtCondition(cursor)) {
    const fix = suggestedFix("Add AND", emptySpanAt(token.span.start), "AND ");
    if (!cursor.followsUnclosedString())
      cursor.report("unexpected-token", token.span, "An AND is missing before this condition.", fix);
  } else {
    return false;
  }
  return true;
}

/**
 * Suggests a fix for an OR that the cursor has just consumed. `IN ("a") OR "b"` becomes `IN ("a", "b")`, and an OR
 * before a whole condition becomes the start of a second statement.
 */
function fixForOr(cursor: TokenCursor, head: TextSpan, before: Token, or: Token): Fix | undefined {
  const next = cursor.peek();
  if (next?.kind === "string" && before.kind === ")" && !or.startsLine) {
    const edits = [
      { span: { start: before.span.start, end: or.span.end }, text: "," },
      { span: emptySpanAt(next.span.end), text: ")" },
    ];
    return { title: "Add the value to the list", edits, safe: false };
  }
  if (!isAtCondition(cursor) || head.end - head.start >= MAX_REPEATED_HEAD_LENGTH) return undefined;
  const gap = or.startsLine ? or.span : { start: before.span.end, end: or.span.end };
  return suggestedFix("Split into two statements", gap, `;\n${cursor.source.text.slice(head.start, head.end)} WHERE`);
}
