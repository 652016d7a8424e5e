import { quoted } from "../../core/errors.js";
import type { Condition, Operator } from "./ast.js";
import type { Cursor } from "./cursor.js";
import { type Fix, safeFix, suggestedFix } from "./finding.js";

const ALL: readonly Operator[] = ["=", "!=", "<", ">", "IN", "NOT IN", "STARTSWITH", "NOT STARTSWITH", "MATCH"];

/** Other languages' spellings of the same operator. */
const SPELLINGS: ReadonlyMap<string, Operator> = new Map([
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

/** Operators that mean almost the same. */
const NEIGHBOURS: ReadonlyMap<string, Operator> = new Map([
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
export function seesCondition(cursor: Cursor): boolean {
  return cursor.seesName() && operatorLength(cursor, 1) > 0;
}

/** How many tokens the operator has that stands so far ahead, be it a right one or not. */
function operatorLength(cursor: Cursor, ahead: number): number {
  const token = cursor.peek(ahead);
  if (token?.kind === "operator") return token.text === "&&" || token.text === "||" ? 0 : 1;
  if (token?.kind !== "word") return 0;
  if (token.keyword === "NOT") return cursor.sees("NOT", ahead + 1) ? 1 : 1 + operatorLength(cursor, ahead + 1);
  if (token.keyword)
    return token.keyword === "IN" || token.keyword === "MATCH" || token.keyword === "STARTSWITH" ? 1 : 0;
  if (/^starts$/i.test(token.text) && /^with$/i.test(cursor.peek(ahead + 1)?.text ?? "")) return 2;
  return /^\w+$/.test(token.text) && (cursor.sees("string", ahead + 1) || cursor.sees("(", ahead + 1)) ? 1 : 0;
}

/** operator = "=" | "!=" | "<" | ">" | ["NOT"] "STARTSWITH" | ["NOT"] "IN" | "MATCH" */
export function parseOperator(cursor: Cursor): {
  found: boolean;
  operator: Condition["operator"];
  /** A fix that puts MATCH in its place. The caller adds what the values need. */
  toMatch?: Fix;
} {
  const tokens = Array.from({ length: operatorLength(cursor, 0) }, () => cursor.take("operator"));
  if (!tokens[0]) {
    cursor.expected("an operator such as =, IN or STARTSWITH");
    return { found: false, operator: undefined };
  }
  const span = { start: tokens[0].span.start, end: cursor.last.end };
  const written = tokens.map((token) => token.text.toUpperCase()).join(" ");
  const known = ALL.find((operator) => operator === written);
  if (known) return { found: true, operator: { kind: known, span } };
  const same = SPELLINGS.get(written);
  const meant = same ?? NEIGHBOURS.get(written);
  const advice = same ? `Write ${same}.` : meant ? `Did you mean ${meant}?` : `The operators are ${ALL.join(", ")}.`;
  // Across lines, a comment may stand between the words.
  const safe = same !== undefined && !tokens.slice(1).some((token) => token.startsLine);
  const fix = meant && (safe ? safeFix : suggestedFix)(`Change to ${meant}`, span, meant);
  cursor.report("unknown-operator", span, `${quoted(written)} is not an operator. ${advice}`, fix);
  return { found: true, operator: same && { kind: same, span }, toMatch: meant === "MATCH" ? fix : undefined };
}
