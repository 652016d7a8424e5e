/** Parses operators, including those of other query languages, so that the parser can suggest the right one. */
import { quoted } from "../../core/errors.js";
import type { Condition, Operator } from "./ast.js";
import type { TokenCursor } from "./cursor.js";
import { type Fix, safeFix, suggestedFix } from "./finding.js";

const OPERATORS: readonly Operator[] = ["=", "!=", "<", ">", "IN", "NOT IN", "STARTSWITH", "NOT STARTSWITH", "MATCH"];

/** Other languages' spellings of the same operator. */
const ALTERNATIVE_SPELLINGS: ReadonlyMap<string, Operator> = new Map([
  ["==", "="],
  ["===", "="],
  ["EQUALS", "="],
  ["!==", "!="],
  ["<>", "!="],
  ["NOT_IN", "NOT IN"],
  ["NOTIN", "NOT IN"],
  ["STARTS WITH", "STARTSWITH"],
  ["STARTS_WITH", "STARTSWITH"],
  ["NOT STARTS WITH", "NOT STARTSWITH"],
  ["NOT STARTS_WITH", "NOT STARTSWITH"],
]);

/** Operators that have no exact equivalent in this language, and misspellings, each with the closest operator. */
const SIMILAR_OPERATORS: ReadonlyMap<string, Operator> = new Map([
  ["<=", "<"],
  [">=", ">"],
  ["MATCHES", "MATCH"],
  ["LIKE", "MATCH"],
  ["STARTWITH", "STARTSWITH"],
]);

export function takesList(operator: Operator): boolean {
  return operator === "IN" || operator === "NOT IN" || operator === "MATCH";
}

/** Whether a name and an operator come next. */
export function isAtCondition(cursor: TokenCursor): boolean {
  return cursor.isAtName() && countOperatorTokens(cursor, 1) > 0;
}

/**
 * Counts the tokens of the operator that starts `ahead` tokens from the cursor, or returns 0 if there is none. Invalid
 * operators count too: `STARTS WITH` has two tokens, and any plain word before a value, such as `contains`, has one.
 */
function countOperatorTokens(cursor: TokenCursor, ahead: number): number {
  const token = cursor.peek(ahead);
  if (token?.kind === "operator") return token.text === "&&" || token.text === "||" ? 0 : 1;
  if (token?.kind !== "word") return 0;
  if (token.keyword === "NOT") return cursor.isAt("NOT", ahead + 1) ? 1 : 1 + countOperatorTokens(cursor, ahead + 1);
  if (token.keyword)
    return token.keyword === "IN" || token.keyword === "MATCH" || token.keyword === "STARTSWITH" ? 1 : 0;
  if (/^starts$/i.test(token.text) && /^with$/i.test(cursor.peek(ahead + 1)?.text ?? "")) return 2;
  return /^\w+$/.test(token.text) && (cursor.isAt("string", ahead + 1) || cursor.isAt("(", ahead + 1)) ? 1 : 0;
}

interface ParsedOperator {
  /** False if the text has nothing here that looks like an operator. */
  found: boolean;
  /** Absent if the operator is invalid and has no exact equivalent. */
  operator: Condition["operator"];
  /** The reported fix, if it changes the operator to MATCH. The caller adds the edits that the values need. */
  matchFix?: Fix;
}

/** operator = "=" | "!=" | "<" | ">" | ["NOT"] "STARTSWITH" | ["NOT"] "IN" | "MATCH" */
export function parseOperator(cursor: TokenCursor): ParsedOperator {
  const tokens = Array.from({ length: countOperatorTokens(cursor, 0) }, () => cursor.take("operator"));
  if (!tokens[0]) {
    cursor.reportExpected("an operator such as =, IN or STARTSWITH");
    return { found: false, operator: undefined };
  }
  const span = { start: tokens[0].span.start, end: cursor.previousSpan.end };
  const written = tokens.map((token) => token.text.toUpperCase()).join(" ");
  const known = OPERATORS.find((operator) => operator === written);
  if (known) return { found: true, operator: { kind: known, span } };

  const problem = `${quoted(written)} is not an operator.`;
  const equivalent = ALTERNATIVE_SPELLINGS.get(written);
  const replacement = equivalent ?? SIMILAR_OPERATORS.get(written);
  if (!replacement) {
    cursor.report("unknown-operator", span, `${problem} The operators are ${OPERATORS.join(", ")}.`);
    return { found: true, operator: undefined };
  }
  const advice = equivalent ? `Write ${equivalent}.` : `Did you mean ${replacement}?`;
  // If the operator spans lines, there may be a comment between its words, which the fix would delete.
  const safe = equivalent !== undefined && !tokens.slice(1).some((token) => token.startsLine);
  const fix = (safe ? safeFix : suggestedFix)(`Change to ${replacement}`, span, replacement);
  const guess = safe ? undefined : { kind: replacement, span, problem };
  cursor.report("unknown-operator", span, `${problem} ${advice}`, fix, guess);
  return {
    found: true,
    operator: equivalent && { kind: equivalent, span },
    matchFix: replacement === "MATCH" ? fix : undefined,
  };
}
