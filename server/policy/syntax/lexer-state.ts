import type { Finding } from "./finding.js";
import { endOfLine } from "./lines.js";
import { syntaxFinding } from "./syntax-codes.js";
import { templateEnd } from "./template.js";

/** The state that the lexer shares with the functions that read words and strings. */
export interface LexerState {
  text: string;
  template: boolean;
  findings: Finding[];
  /**
   * True once a template has been found unclosed. The search for the end of any later template stops at the end of its
   * line, because searching the rest of the text each time would take quadratic time.
   */
  sawUnclosedTemplate: boolean;
}

/** Matches a pattern at exactly this offset. The pattern must have the sticky flag, `y`. */
export function matchAt(pattern: RegExp, text: string, offset: number): RegExpExecArray | null {
  pattern.lastIndex = offset;
  return pattern.exec(text);
}

/** Returns the offset after the `${…}` or `%{…}` at `start`. An unclosed one is reported, and ends with its line. */
export function skipTemplate(lexer: LexerState, start: number): number {
  const end = templateEnd(lexer.text, start, lexer.sawUnclosedTemplate);
  if (end !== undefined) return end;
  lexer.sawUnclosedTemplate = true;
  const message = "This template expression is never closed. Add the closing }.";
  lexer.findings.push(syntaxFinding("invalid-placeholder", { start, end: start + 2 }, message));
  return endOfLine(lexer.text, start);
}
