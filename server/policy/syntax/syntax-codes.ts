import type { Finding, Fix, Severity } from "./finding.js";
import type { TextSpan } from "./span.js";

/** The code of each finding that the lexer and the parser report, with its severity and a one-sentence summary. */
export const SYNTAX_CODES = {
  "unexpected-token": ["error", "The text does not follow the grammar."],
  "unexpected-character": ["error", "A character is not allowed here."],
  "unclosed-string": ["error", "A string has no closing quote on its line."],
  "typographic-quotes": ["error", "A string has typographic quotes."],
  "comment-style": ["error", "A comment does not start with //."],
  "no-or": ["error", "The language has no OR."],
  "unknown-operator": ["error", "An operator does not exist in this language."],
  "unquoted-value": ["error", "A value has no quotes."],
  "expected-list": ["error", "An operator that takes a list is given a single string."],
  "expected-string": ["error", "An operator that takes a single string is given a list."],
  "empty-list": ["error", "A list has no value."],
  "missing-comma": ["error", "Two permissions or values have no comma between them."],
  "ambiguous-continuation": ["error", "A bare permission continues a statement, and one of them has a WHERE."],
  "invalid-placeholder": ["error", "A ${…} placeholder is unknown, unclosed or out of place."],
  "bare-permission": ["warning", "A permission with no ALLOW or DENY continues the statement before it."],
  "missing-semicolon": ["warning", "A statement does not end with a semicolon."],
  "space-in-name": ["warning", "A name has a space after a colon."],
  "needless-backslash": ["warning", "A backslash in a string escapes nothing, and is dropped."],
  "no-break-space": ["warning", "A no-break space is used in place of a plain space."],
} as const satisfies Record<string, readonly [severity: Severity, summary: string]>;

export type SyntaxCode = keyof typeof SYNTAX_CODES;

export function syntaxFinding(code: SyntaxCode, span: TextSpan, message: string, fix?: Fix): Finding {
  const [severity] = SYNTAX_CODES[code];
  return { code, severity, message, span, ...(fix && { fix }) };
}

/** Names the first character of a string in Unicode notation, such as `U+00A0`. */
export function codePointName(char: string): string {
  return `U+${(char.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, "0")}`;
}
