/**
 * Splits a text into tokens and comments. The lexer never throws: it reports what it cannot accept and continues.
 * Strings are read in strings.ts, and names and keywords in words.ts.
 */
import { quoted } from "../../core/errors.js";
import type { Comment, ParsedText, Token } from "./ast.js";
import { type Finding, safeFix, suggestedFix } from "./finding.js";
import { type LexerState, matchAt, skipTemplate } from "./lexer-state.js";
import { endOfLine, isLineBreak } from "./lines.js";
import { isQuote, readString } from "./strings.js";
import { codePointName, syntaxFinding } from "./syntax-codes.js";
import { readWord } from "./words.js";

const NO_BREAK_SPACES = /[\u00a0\u2007\u202f]+/y;
const INVISIBLE = /[\p{Cf}\p{Z}]/u;
const OPERATOR = /[=!<>~]+|&&|\|\|/y;
/** The NUL character and lone surrogates. */
const UNSTORABLE_CHARACTERS = /[\0\p{Cs}]/gu;

/** If `template` is true, the text may contain Terraform's `${…}` expressions and `%{…}` directives. */
export function tokenize(text: string, template: boolean): ParsedText {
  const lexer: LexerState = { text, template, findings: [], sawUnclosedTemplate: false };
  const tokens: Token[] = [];
  const comments: Comment[] = [];
  let templated = false;
  let afterDirective = false;
  let startsLine = true;
  let offset = text.startsWith("\ufeff") ? 1 : 0;
  while (offset < text.length) {
    const char = text.charAt(offset);
    if (char === " " || char === "\t" || isLineBreak(char)) {
      startsLine ||= isLineBreak(char);
      offset++;
      continue;
    }
    if (template && char === "%" && text[offset + 1] === "{") {
      offset = skipTemplate(lexer, offset);
      templated = afterDirective = true;
      continue;
    }
    const comment = readComment(lexer, offset, startsLine || tokens.at(-1)?.kind === ";");
    if (comment) comments.push(comment);
    const skippedTo = comment?.span.end ?? skipNoBreakSpaces(lexer, offset);
    if (skippedTo > offset) {
      offset = skippedTo;
      continue;
    }
    const token = readToken(lexer, offset, startsLine);
    offset = token.span.end;
    const last = tokens.at(-1);
    if (token.kind === "invalid" && last?.kind === "invalid" && last.span.end === token.span.start) {
      // The previous token and its finding share one span, so extending it reports a run of such characters once.
      last.span.end = offset;
      last.text += token.text;
      continue;
    }
    if (token.kind === "invalid") lexer.findings.push(unexpectedCharacter(token));
    if (afterDirective) token.afterDirective = true;
    templated ||= token.templated === true;
    tokens.push(token);
    startsLine = afterDirective = false;
  }
  reportUnstorable(lexer);
  return { text, tokens, comments, findings: lexer.findings, templated };
}

function readToken(lexer: LexerState, start: number, startsLine: boolean): Token {
  const { text } = lexer;
  const char = text.charAt(start);
  const token = (kind: Token["kind"], end: number): Token => ({
    kind,
    text: text.slice(start, end),
    span: { start, end },
    startsLine,
  });
  if (char === "(" || char === ")" || char === "," || char === ";") return token(char, start + 1);
  if (isQuote(char)) {
    const value = readString(lexer, start);
    return Object.assign(token("string", value.span.end), { value });
  }
  const word = readWord(lexer, start, startsLine);
  if (word) return word;
  const operator = matchAt(OPERATOR, text, start)?.[0];
  if (operator) return token("operator", start + operator.length);
  return token("invalid", start + ((text.codePointAt(start) ?? 0) > 0xffff ? 2 : 1));
}

/**
 * Reads the comment at `start`, if there is one. Other languages' comments are read too, and reported. Changing them to
 * `//` is safe only if `betweenStatements` is true, because inside a statement a `#` could start an unquoted value.
 */
function readComment({ text, findings }: LexerState, start: number, betweenStatements: boolean): Comment | undefined {
  const opener = text[start] === "#" ? "#" : text.slice(start, start + 2);
  if (opener !== "//" && opener !== "#" && opener !== "--" && opener !== "/*") return undefined;
  const end = opener === "/*" ? endOfBlockComment(text, start) : endOfLine(text, start);
  if (opener !== "//") {
    const span = { start, end: start + opener.length };
    const fix = opener === "/*" ? undefined : (betweenStatements ? safeFix : suggestedFix)("Use //", span, "//");
    findings.push(
      syntaxFinding("comment-style", span, `${opener} does not start a comment in this language. Use // instead.`, fix),
    );
  }
  return { text: text.slice(start, end), span: { start, end } };
}

function endOfBlockComment(text: string, start: number): number {
  const closer = text.indexOf("*/", start + 2);
  return closer < 0 ? text.length : closer + 2;
}

/** Reports the no-break spaces at `start`, if there are any, and returns the offset after them. */
function skipNoBreakSpaces({ text, findings }: LexerState, start: number): number {
  const spaces = text.charCodeAt(start) > 127 ? matchAt(NO_BREAK_SPACES, text, start)?.[0] : undefined;
  if (!spaces) return start;
  const span = { start, end: start + spaces.length };
  const message = `This is a no-break space (${codePointName(spaces)}), probably copied from a web page. Pail reads it as a space. Replace it with a plain space.`;
  findings.push(
    syntaxFinding("no-break-space", span, message, safeFix("Use a plain space", span, " ".repeat(spaces.length))),
  );
  return span.end;
}

function unexpectedCharacter({ text, span }: Token): Finding {
  const subject = INVISIBLE.test(text) ? "An invisible character" : `The character ${quoted(text)}`;
  const advice = "[]{}".includes(text) ? "Use round brackets for a list." : "Remove it, or put it inside a string.";
  return syntaxFinding(
    "unexpected-character",
    span,
    `${subject} (${codePointName(text)}) has no meaning here. ${advice}`,
  );
}

/** Reports the characters that the database cannot store unchanged. They are errors even in a string or a comment. */
function reportUnstorable({ text, findings }: LexerState): void {
  if (!text.includes("\0") && text.isWellFormed()) return;
  const reported = new Set(
    findings.map((finding) => (finding.code === "unexpected-character" ? finding.span.start : -1)),
  );
  for (const { 0: char, index } of text.matchAll(UNSTORABLE_CHARACTERS)) {
    if (reported.has(index)) continue;
    const message = `${char === "\0" ? "A NUL character" : "A lone surrogate"} (${codePointName(char)}) cannot be stored. Remove it.`;
    findings.push(syntaxFinding("unexpected-character", { start: index, end: index + 1 }, message));
  }
}
