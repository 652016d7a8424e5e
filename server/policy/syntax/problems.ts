import type { Finding, Fix, Severity } from "./finding.js";
import type { Span } from "./span.js";

/** What the parser reports. */
export const SYNTAX_CODES = {
  "unexpected-token": ["error", "The text does not follow the grammar."],
  "unexpected-character": ["error", "A character has no place in the language."],
  "unclosed-string": ["error", "A string does not end on its line."],
  "typographic-quotes": ["error", "A string has typographic quotes."],
  "comment-style": ["error", "A comment does not start with //."],
  "no-or": ["error", "The language has no OR."],
  "unknown-operator": ["error", "An operator is not one of the language."],
  "unquoted-value": ["error", "A value has no quotes."],
  "expected-list": ["error", "An operator that takes a list has one string."],
  "expected-string": ["error", "An operator that takes one string has a list."],
  "empty-list": ["error", "A list has no value."],
  "missing-comma": ["error", "Two permissions or values have no comma between them."],
  "ambiguous-continuation": ["error", "A bare permission continues a statement, and one of them has a WHERE."],
  "invalid-placeholder": ["error", "A ${…} placeholder is unknown, unclosed or out of place."],
  "bare-permission": ["warning", "A permission with no ALLOW or DENY continues the statement before it."],
  "missing-semicolon": ["warning", "A statement does not end with a semicolon."],
  "space-in-name": ["warning", "A name has a space after a colon."],
  "needless-backslash": ["warning", "A backslash in a string escapes nothing, and is dropped."],
  "no-break-space": ["warning", "A no-break space stands for a space."],
} as const satisfies Record<string, readonly [Severity, string]>;

export type SyntaxCode = keyof typeof SYNTAX_CODES;

export function problem(code: SyntaxCode, span: Span, message: string, fix?: Fix): Finding {
  return { code, severity: SYNTAX_CODES[code][0], message, span, ...(fix && { fix }) };
}

export function codePointName(char: string): string {
  return `U+${(char.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, "0")}`;
}
