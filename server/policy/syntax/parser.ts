/**
 * The entry points of the parser, which is a recursive descent parser over the tokens from lexer.ts.
 *
 * The parser never throws, because an editor needs a syntax tree for half-written text too. When it finds an error, it
 * records a finding, skips to a token where it can continue, and parses the rest. For example:
 *
 *   ALLOW storage:logs:read WHERE storage:host.name = ;
 *   DENY storage:spans:read;
 *
 * gives one finding for the missing value, an ALLOW statement that is marked `partial`, and a complete DENY statement.
 */
import type { Condition, ParsedBoundary, ParsedPolicy, ParsedText, PolicyStatement, Token } from "./ast.js";
import { parseCondition } from "./conditions.js";
import { TokenCursor } from "./cursor.js";
import { emptySpanAt, type Fix, safeFix, suggestedFix } from "./finding.js";
import { tokenize } from "./lexer.js";
import { isAtCondition } from "./operators.js";
import { endsStatement, isEffect, parseStatement } from "./statements.js";

export interface ParseOptions {
  /**
   * Parse the text as a Terraform template: `${…}` and `%{…}` are unknown text, and `$${bindParam:x}` is a parameter.
   */
  template?: boolean;
}

/** policy = statement* */
export function parsePolicy(text: string, options: ParseOptions = {}): ParsedPolicy {
  const cursor = new TokenCursor(tokenize(text, options.template ?? false));
  const statements: PolicyStatement[] = [];
  for (let token = cursor.peek(); token; token = cursor.peek()) {
    if (isEffect(token)) statements.push(parseStatement(cursor));
    else if (!skipStraySemicolon(cursor)) recoverAtNextStatement(cursor, token);
  }
  return { kind: "policy", ...withParserFindings(cursor), statements };
}

/** boundary = (condition ";")*, where a line break can replace the semicolon. */
export function parseBoundary(text: string, options: ParseOptions = {}): ParsedBoundary {
  const cursor = new TokenCursor(tokenize(text, options.template ?? false));
  const conditions: Condition[] = [];
  while (cursor.peek()) {
    if (skipStraySemicolon(cursor)) continue;
    const checkpoint = cursor.checkpoint();
    let ended = false;
    if (cursor.isAtName()) {
      const { condition, complete } = parseCondition(cursor);
      if (condition) conditions.push(condition);
      ended = complete && parseConditionEnd(cursor);
    } else {
      cursor.reportUnexpected(
        isEffect(cursor.peek()) ? "a condition (a boundary cannot contain ALLOW or DENY statements)" : "a condition",
      );
      cursor.take();
    }
    if (!ended) {
      cursor.skipUntil((token) => token.kind === ";" || (token.startsLine && isAtCondition(cursor)));
      cursor.accept(";");
    }
    cursor.discardFindingsIfTemplated(checkpoint);
  }
  return { kind: "boundary", ...withParserFindings(cursor), conditions };
}

/** Merges the parser's findings with the lexer's, in source order. */
function withParserFindings({ source, findings, operatorGuesses }: TokenCursor): ParsedText {
  const allFindings = source.findings.concat(findings).sort((a, b) => a.span.start - b.span.start);
  return { ...source, findings: allFindings, operatorGuesses };
}

function skipStraySemicolon(cursor: TokenCursor): boolean {
  const token = cursor.accept(";");
  if (token && !token.afterDirective) {
    // Removing the semicolon is not safe before a permission, which would then continue the previous statement.
    const makeFix = cursor.isAtName() && !isAtCondition(cursor) ? suggestedFix : safeFix;
    const fix = makeFix("Remove the semicolon", token.span, "");
    cursor.report("unexpected-token", token.span, "This is an extra semicolon. Remove it.", fix);
  }
  return token !== undefined;
}

/** Reports a token that cannot start a statement, and skips to where the next statement could start. */
function recoverAtNextStatement(cursor: TokenCursor, token: Token): void {
  const checkpoint = cursor.checkpoint();
  cursor.reportUnexpected(
    isAtCondition(cursor) ? "ALLOW or DENY (conditions alone make a boundary, not a policy)" : "ALLOW or DENY",
    statementStartFix(cursor, token),
  );
  cursor.skipUntil(endsStatement);
  cursor.accept(";");
  cursor.discardFindingsIfTemplated(checkpoint);
}

/** Suggests a fix for a semicolon that ended the statement too early, or for a misspelt ALLOW or DENY. */
function statementStartFix(cursor: TokenCursor, token: Token): Fix | undefined {
  if (cursor.isAt(";", -1) && (token.keyword === "WHERE" || token.keyword === "AND"))
    return suggestedFix("Remove the preceding semicolon", cursor.previousSpan, "");
  if (/^al+ow/i.test(token.text)) return suggestedFix("Change to ALLOW", token.span, "ALLOW");
  if (/^den+y/i.test(token.text)) return suggestedFix("Change to DENY", token.span, "DENY");
  return undefined;
}

/** Parses what ends a boundary's condition. Returns false if the caller must skip ahead to find the next condition. */
function parseConditionEnd(cursor: TokenCursor): boolean {
  const token = cursor.peek();
  if (!token || cursor.accept(";")) return true;
  const isOr = token.keyword === "OR" || token.text === "||";
  if (isOr || token.keyword === "AND" || token.text === "&&" || token.kind === ",") {
    const conjunction = isOr ? "OR" : "AND";
    const message = `A boundary cannot join conditions with ${token.kind === "," ? "commas" : conjunction}. End each condition with a semicolon. Conditions on the same attribute are alternatives, and conditions on different attributes must all be true.`;
    cursor.take(token.keyword && "keyword");
    const fix = cursor.isAt("string") ? undefined : suggestedFix("Change to a semicolon", token.span, ";");
    cursor.report(isOr ? "no-or" : "unexpected-token", token.span, message, fix);
    return true;
  }
  if (token.startsLine) return true;
  const startsAnotherCondition = isAtCondition(cursor);
  cursor.reportUnexpected(
    "a semicolon or a new line",
    startsAnotherCondition ? safeFix("Add the semicolon", emptySpanAt(cursor.previousSpan.end), ";") : undefined,
  );
  return startsAnotherCondition;
}
