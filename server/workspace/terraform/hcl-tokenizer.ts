/**
 * Splits HCL, Terraform's language, into just the tokens that are needed to find the attributes of a resource. Comments
 * and spaces are dropped. A string is one token, including any `${…}` inside it.
 */

import { matchAt } from "../../policy/syntax/lexer-state.js";
import { endOfLine, isLineBreak } from "../../policy/syntax/lines.js";
import type { TextSpan } from "../../policy/syntax/span.js";
import { escapesTemplate, opensTemplate, templateEnd } from "../../policy/syntax/template.js";

export interface HclToken {
  kind: "name" | "quoted" | "heredoc" | "newline" | "other";
  /** The token as written. For a quoted string or a heredoc, the text and the span leave out the delimiters. */
  text: string;
  span: TextSpan;
  /** Whether this is a string whose closing delimiter is missing. */
  unclosed?: boolean;
}

const NAME = /[a-zA-Z_\u00c0-\ud7ff][\w\u00c0-\ud7ff-]*/y;
const HEREDOC = new RegExp(`<<-?(${NAME.source})[ \\t]*(?:\\r\\n?|\\n)`, "y");

export function tokenizeHcl(text: string): HclToken[] {
  const tokens: HclToken[] = [];
  const push = (kind: HclToken["kind"], start: number, end: number, unclosed?: boolean): void => {
    tokens.push({ kind, text: text.slice(start, end), span: { start, end }, unclosed });
  };
  let sawUnclosed = false;
  let offset = 0;
  while (offset < text.length) {
    const char = text.charAt(offset);
    const heredoc = char === "<" ? matchAt(HEREDOC, text, offset) : null;
    if (char === "#" || text.startsWith("//", offset)) {
      offset = endOfLine(text, offset);
    } else if (text.startsWith("/*", offset)) {
      const close = text.indexOf("*/", offset + 2);
      offset = close < 0 ? text.length : close + 2;
    } else if (char === '"') {
      const end = findQuotedStringEnd(text, offset + 1, sawUnclosed);
      const unclosed = text[end] !== '"';
      sawUnclosed ||= unclosed;
      push("quoted", offset + 1, end, unclosed);
      offset = unclosed ? end : end + 1;
    } else if (heredoc) {
      const start = offset + heredoc[0].length;
      const end = findHeredocEnd(text, start, heredoc[1] ?? "");
      push("heredoc", start, end ?? text.length, end === undefined);
      offset = endOfLine(text, end ?? text.length);
    } else {
      const name = matchAt(NAME, text, offset)?.[0];
      const end = offset + (name?.length ?? 1);
      if (isLineBreak(char)) push("newline", offset, end);
      else if (/\S/.test(char)) push(name ? "name" : "other", offset, end);
      offset = end;
    }
  }
  return tokens;
}

/**
 * Returns the offset of a string's closing quote, or of the end of its line if the string is not closed. The caller
 * sets `withinLine` once it has seen an unclosed string, so that each later `${` does not scan to the end of the file
 * again.
 */
function findQuotedStringEnd(text: string, start: number, withinLine: boolean): number {
  let offset = start;
  while (offset < text.length && text[offset] !== '"' && !isLineBreak(text[offset])) {
    if (escapesTemplate(text, offset)) offset += 3;
    else if (opensTemplate(text, offset)) offset = templateEnd(text, offset, withinLine) ?? endOfLine(text, offset);
    else offset += text[offset] === "\\" && !isLineBreak(text[offset + 1]) ? 2 : 1;
  }
  return Math.min(offset, text.length);
}

/** Returns the start of the line that contains only the heredoc's marker, or undefined if there is none. */
function findHeredocEnd(text: string, start: number, marker: string): number | undefined {
  for (let line = start; line < text.length; ) {
    const end = endOfLine(text, line);
    if (text.slice(line, end).trim() === marker) return line;
    line = end + 1;
  }
  return undefined;
}
