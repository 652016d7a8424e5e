import type { Keyword, Token } from "./ast.js";
import { safeFix } from "./finding.js";
import { problem } from "./problems.js";
import { matchAt, type Scan, skipTemplate } from "./scan.js";

const KEYWORDS: readonly Keyword[] = [
  "ALLOW",
  "DENY",
  "WHERE",
  "AND",
  "OR",
  "NOT",
  "IN",
  "STARTSWITH",
  "MATCH",
  "NULL",
];
const BY_LOWER_CASE = new Map(KEYWORDS.map((keyword) => [keyword.toLowerCase(), keyword]));

/** Wider than any valid name, so that a wrong one is one token with one message. */
const LETTERS = /[\w.:*\-\u00c0-\u167f\u1e00-\u1fff\u2010-\u2015\u3040-\ud7ff\uff10-\uff5a]+/y;
const PLACEHOLDER = /\$?\$\{(?:bindParam|global):[\w.-]*\}/y;
const OTHER_PLACEHOLDER = /\$\{[\w.:-]*\}/y;
const SPACES = /[ \t\u00a0\u2007\u202f]+/y;

/** The name, keyword or unquoted value at an offset, if one starts there. */
export function readWord(scan: Scan, start: number, startsLine: boolean): Token | undefined {
  const { text } = scan;
  let word = "";
  let end = start;
  let templated = false;
  for (;;) {
    let piece = matchAt(LETTERS, text, end)?.[0];
    if (piece === undefined && text[end] === "$") {
      piece = matchAt(PLACEHOLDER, text, end)?.[0];
      if (piece === undefined && scan.template && text[end + 1] === "{") {
        piece = text.slice(end, skipTemplate(scan, end));
        templated = true;
      }
      piece ??= matchAt(OTHER_PLACEHOLDER, text, end)?.[0];
    }
    if (piece === undefined) break;
    word += piece;
    end += piece.length;
    if (piece.endsWith(":")) end = skipSpaceInName(scan, end);
  }
  if (end === start) return undefined;
  const token: Token = { kind: "word", text: word, span: { start, end }, startsLine, keyword: keywordOf(word) };
  if (templated) token.templated = true;
  return token;
}

function keywordOf(word: string): Keyword | undefined {
  return word.length > "startswith".length ? undefined : BY_LOWER_CASE.get(word.toLowerCase());
}

function skipSpaceInName({ text, findings }: Scan, start: number): number {
  const end = start + (matchAt(SPACES, text, start)?.[0].length ?? 0);
  const rest = end > start ? matchAt(LETTERS, text, end)?.[0] : undefined;
  if (rest === undefined || keywordOf(rest) || rest.startsWith("--")) return start;
  const span = { start, end };
  const message = "A name has no space after its colon. Pail reads it as if there were none.";
  findings.push(problem("space-in-name", span, message, safeFix("Remove the space", span, "")));
  return end;
}
