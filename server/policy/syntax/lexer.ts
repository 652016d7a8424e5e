import { quoted } from "../../core/errors.js";
import type { Comment, Source, Token } from "./ast.js";
import { type Finding, safeFix, suggestedFix } from "./finding.js";
import { endOfLine, isLineBreak } from "./lines.js";
import { codePointName, problem } from "./problems.js";
import { matchAt, type Scan, skipTemplate } from "./scan.js";
import { isQuote, readString } from "./strings.js";
import { readWord } from "./words.js";

const NO_BREAK_SPACES = /[\u00a0\u2007\u202f]+/y;
const INVISIBLE = /[\p{Cf}\p{Z}]/u;
const OPERATOR = /[=!<>~]+|&&|\|\|/y;
const UNSTORABLE = /[\0\p{Cs}]/gu;

export function tokenize(text: string, template: boolean): Source {
  const scan: Scan = { text, template, findings: [], sawUnclosedTemplate: false };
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
      offset = skipTemplate(scan, offset);
      templated = afterDirective = true;
      continue;
    }
    const comment = readComment(scan, offset, startsLine || tokens.at(-1)?.kind === ";");
    if (comment) comments.push(comment);
    const skipped = comment?.span.end ?? skipOddSpace(scan, offset);
    if (skipped > offset) {
      offset = skipped;
      continue;
    }
    const token = readToken(scan, offset, startsLine);
    offset = token.span.end;
    const last = tokens.at(-1);
    if (token.kind === "invalid" && last?.kind === "invalid" && last.span.end === token.span.start) {
      // The finding shares this span, so a run of such characters is reported once.
      last.span.end = offset;
      last.text += token.text;
      continue;
    }
    if (token.kind === "invalid") scan.findings.push(unexpectedCharacter(token));
    if (afterDirective) token.afterDirective = true;
    templated ||= token.templated === true;
    tokens.push(token);
    startsLine = afterDirective = false;
  }
  reportUnstorable(scan);
  return { text, tokens, comments, findings: scan.findings, templated };
}

function readToken(scan: Scan, start: number, startsLine: boolean): Token {
  const { text } = scan;
  const char = text.charAt(start);
  const token = (kind: Token["kind"], end: number): Token => ({
    kind,
    text: text.slice(start, end),
    span: { start, end },
    startsLine,
  });
  if (char === "(" || char === ")" || char === "," || char === ";") return token(char, start + 1);
  if (isQuote(char)) {
    const value = readString(scan, start);
    return Object.assign(token("string", value.span.end), { value });
  }
  const word = readWord(scan, start, startsLine);
  if (word) return word;
  const operator = matchAt(OPERATOR, text, start)?.[0];
  if (operator) return token("operator", start + operator.length);
  return token("invalid", start + ((text.codePointAt(start) ?? 0) > 0xffff ? 2 : 1));
}

/** `betweenStatements` is false where a `#` could as well start an unquoted value. */
function readComment({ text, findings }: Scan, start: number, betweenStatements: boolean): Comment | undefined {
  const opener = text[start] === "#" ? "#" : text.slice(start, start + 2);
  if (opener !== "//" && opener !== "#" && opener !== "--" && opener !== "/*") return undefined;
  const closer = opener === "/*" ? text.indexOf("*/", start + 2) : undefined;
  const end = closer === undefined ? endOfLine(text, start) : closer < 0 ? text.length : closer + 2;
  if (opener !== "//") {
    const span = { start, end: start + opener.length };
    const fix = opener === "/*" ? undefined : (betweenStatements ? safeFix : suggestedFix)("Use //", span, "//");
    findings.push(problem("comment-style", span, `${opener} starts no comment in this language. Use //.`, fix));
  }
  return { text: text.slice(start, end), span: { start, end } };
}

function skipOddSpace({ text, findings }: Scan, start: number): number {
  const spaces = text.charCodeAt(start) > 127 ? matchAt(NO_BREAK_SPACES, text, start)?.[0] : undefined;
  if (!spaces) return start;
  const span = { start, end: start + spaces.length };
  const message = `This is a no-break space (${codePointName(spaces)}), as copied from a web page. Pail reads it as a space; use a plain one.`;
  findings.push(
    problem("no-break-space", span, message, safeFix("Use a plain space", span, " ".repeat(spaces.length))),
  );
  return span.end;
}

function unexpectedCharacter({ text, span }: Token): Finding {
  const shown = INVISIBLE.test(text) ? "An invisible character" : `The character ${quoted(text)}`;
  const advice = "[]{}".includes(text) ? "A list takes round brackets." : "Remove it, or put it inside a string.";
  return problem("unexpected-character", span, `${shown} (${codePointName(text)}) has no meaning here. ${advice}`);
}

/** Even in a string or a comment, these would not come back from the database as they went in. */
function reportUnstorable({ text, findings }: Scan): void {
  if (!text.includes("\0") && text.isWellFormed()) return;
  const reported = new Set(
    findings.map((finding) => (finding.code === "unexpected-character" ? finding.span.start : -1)),
  );
  for (const { 0: char, index } of text.matchAll(UNSTORABLE)) {
    if (reported.has(index)) continue;
    const message = `${char === "\0" ? "A NUL character" : "A lone surrogate"} (${codePointName(char)}) cannot be stored. Remove it.`;
    findings.push(problem("unexpected-character", { start: index, end: index + 1 }, message));
  }
}
