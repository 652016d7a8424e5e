/** The parser never throws: it notes an error, skips to a token where it can go on, and reads the rest. */
import type { Boundary, Condition, Policy, Source, Statement, Token } from "./ast.js";
import { parseCondition } from "./conditions.js";
import { Cursor } from "./cursor.js";
import { at, safeFix, suggestedFix } from "./finding.js";
import { tokenize } from "./lexer.js";
import { seesCondition } from "./operators.js";
import { endsStatement, isEffect, parseStatement } from "./statements.js";

export interface ParseOptions {
  /** Terraform's `${…}` and `%{…}` are unknown parts, and `$${bindParam:x}` is a parameter. */
  template?: boolean;
}

/** policy = statement* */
export function parsePolicy(text: string, options: ParseOptions = {}): Policy {
  const cursor = new Cursor(tokenize(text, options.template ?? false));
  const statements: Statement[] = [];
  for (let token = cursor.peek(); token; token = cursor.peek()) {
    if (isEffect(token)) statements.push(parseStatement(cursor));
    else if (!skipStraySemicolon(cursor)) skipToStatement(cursor, token);
  }
  return { kind: "policy", ...finished(cursor), statements };
}

/** boundary = (condition ";")*, where a line end may stand for the semicolon. */
export function parseBoundary(text: string, options: ParseOptions = {}): Boundary {
  const cursor = new Cursor(tokenize(text, options.template ?? false));
  const conditions: Condition[] = [];
  while (cursor.peek()) {
    if (skipStraySemicolon(cursor)) continue;
    const mark = cursor.mark();
    let ended = false;
    if (cursor.seesName()) {
      const { condition, whole } = parseCondition(cursor);
      if (condition) conditions.push(condition);
      ended = whole && parseConditionEnd(cursor);
    } else {
      cursor.unexpected(isEffect(cursor.peek()) ? "a condition (a boundary holds no statements)" : "a condition");
      cursor.take();
    }
    if (!ended) {
      cursor.skipUntil((token) => token.kind === ";" || (token.startsLine && seesCondition(cursor)));
      cursor.accept(";");
    }
    cursor.excuseTemplate(mark);
  }
  return { kind: "boundary", ...finished(cursor), conditions };
}

function finished({ source, findings }: Cursor): Source {
  return { ...source, findings: source.findings.concat(findings).sort((a, b) => a.span.start - b.span.start) };
}

function skipStraySemicolon(cursor: Cursor): boolean {
  const token = cursor.accept(";");
  if (token && !token.afterDirective) {
    // Without it, a permission that follows would continue the statement before.
    const fix = (cursor.seesName() && !seesCondition(cursor) ? suggestedFix : safeFix)(
      "Remove the semicolon",
      token.span,
      "",
    );
    cursor.report("unexpected-token", token.span, "This semicolon ends nothing. Remove it.", fix);
  }
  return token !== undefined;
}

function skipToStatement(cursor: Cursor, token: Token): void {
  const mark = cursor.mark();
  const meant = /^al+ow/i.test(token.text) ? "ALLOW" : /^den+y/i.test(token.text) ? "DENY" : undefined;
  const before = cursor.sees(";", -1) && (token.keyword === "WHERE" || token.keyword === "AND");
  cursor.unexpected(
    seesCondition(cursor) ? "ALLOW or DENY (conditions alone make a boundary, not a policy)" : "ALLOW or DENY",
    before
      ? suggestedFix("Remove the semicolon before it", cursor.last, "")
      : meant && suggestedFix(`Change to ${meant}`, token.span, meant),
  );
  cursor.skipUntil(endsStatement);
  cursor.accept(";");
  cursor.excuseTemplate(mark);
}

function parseConditionEnd(cursor: Cursor): boolean {
  const token = cursor.peek();
  if (!token || cursor.accept(";")) return true;
  const or = token.keyword === "OR" || token.text === "||";
  if (or || token.keyword === "AND" || token.text === "&&" || token.kind === ",") {
    const message = `A boundary has no ${token.kind === "," ? "commas" : or ? "OR" : "AND"}. End each condition with a semicolon: those on one attribute are alternatives, and different attributes must all hold.`;
    cursor.take(token.keyword && "keyword");
    const fix = cursor.sees("string") ? undefined : suggestedFix("Change to a semicolon", token.span, ";");
    cursor.report(or ? "no-or" : "unexpected-token", token.span, message, fix);
    return true;
  }
  if (token.startsLine) return true;
  const another = seesCondition(cursor);
  cursor.unexpected(
    "a semicolon or a new line",
    another ? safeFix("Add the semicolon", at(cursor.last.end), ";") : undefined,
  );
  return another;
}
