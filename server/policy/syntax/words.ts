/** Reads words, which are the keywords, the names of permissions and attributes, and values that lack their quotes. */
import type { Keyword, Token } from "./ast.js";
import { safeFix } from "./finding.js";
import { type LexerState, matchAt, skipTemplate } from "./lexer-state.js";
import { syntaxFinding } from "./syntax-codes.js";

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
const KEYWORDS_BY_LOWER_CASE = new Map(KEYWORDS.map((keyword) => [keyword.toLowerCase(), keyword]));

/** Accepts more characters than a valid name has, so that a misspelt name is one token and gets one finding. */
const WORD_CHARACTERS = /[\w.:*\-\u00c0-\u167f\u1e00-\u1fff\u2010-\u2015\u3040-\ud7ff\uff10-\uff5a]+/y;
const PLACEHOLDER = /\$?\$\{(?:bindParam|global):[\w.-]*\}/y;
const OTHER_PLACEHOLDER = /\$\{[\w.:-]*\}/y;
const SPACES = /[ \t\u00a0\u2007\u202f]+/y;

/** The name, keyword or unquoted value at an offset, if one starts there. */
export function readWord(lexer: LexerState, start: number, startsLine: boolean): Token | undefined {
  const { text } = lexer;
  let word = "";
  let end = start;
  let templated = false;
  for (;;) {
    let piece = matchAt(WORD_CHARACTERS, text, end)?.[0];
    if (piece === undefined && text[end] === "$") {
      piece = matchAt(PLACEHOLDER, text, end)?.[0];
      if (piece === undefined && lexer.template && text[end + 1] === "{") {
        piece = text.slice(end, skipTemplate(lexer, end));
        templated = true;
      }
      piece ??= matchAt(OTHER_PLACEHOLDER, text, end)?.[0];
    }
    if (piece === undefined) break;
    word += piece;
    end += piece.length;
    if (piece.endsWith(":")) end = skipSpaceInName(lexer, end);
  }
  if (end === start) return undefined;
  const token: Token = { kind: "word", text: word, span: { start, end }, startsLine, keyword: findKeyword(word) };
  if (templated) token.templated = true;
  return token;
}

const MAX_KEYWORD_LENGTH = "STARTSWITH".length;

function findKeyword(word: string): Keyword | undefined {
  return word.length > MAX_KEYWORD_LENGTH ? undefined : KEYWORDS_BY_LOWER_CASE.get(word.toLowerCase());
}

/**
 * Reports a space after a colon in a name, as in `storage: table-name`, and returns the offset where the name
 * continues.
 */
function skipSpaceInName({ text, findings }: LexerState, start: number): number {
  const end = start + (matchAt(SPACES, text, start)?.[0].length ?? 0);
  const rest = end > start ? matchAt(WORD_CHARACTERS, text, end)?.[0] : undefined;
  if (rest === undefined || findKeyword(rest) || rest.startsWith("--")) return start;
  const span = { start, end };
  const message = "A name should not have a space after a colon. Pail ignores the space. Remove it.";
  findings.push(syntaxFinding("space-in-name", span, message, safeFix("Remove the space", span, "")));
  return end;
}
