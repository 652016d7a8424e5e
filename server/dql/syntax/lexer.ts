/** Splits a query into tokens. It never fails: what it cannot read becomes an `invalid` token. */
import type { Span } from "../errors.js";

export type TokenKind =
  "name" | "quotedName" | "string" | "number" | "duration" | "variable" | "symbol" | "comment" | "invalid" | "end";

export interface Token extends Span {
  kind: TokenKind;
  text: string;
}

const RULES: readonly [TokenKind, RegExp][] = [
  ["name", /[A-Za-z_][\w.]*/y],
  // As in Grail, a comment that is never closed ends with the query.
  ["comment", /\/\/[^\r\n]*|\/\*[\s\S]*?(?:\*\/|$)/y],
  ["string", /"""[\s\S]*?"""(?!")|"(?!"")(?:[^"\\]|\\[\s\S])*"/y],
  ["quotedName", /`(?:[^`\\]|\\[\s\S])*`/y],
  ["duration", /\d+(?:ns|us|ms|[smhdwMqy]|(?:sec|second|min|minute|hr|hour|day)s?)(?!\w)/y],
  ["number", /(?:0[xX][\da-fA-F]+|(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?)(?![\w.])/y],
  ["variable", /\$\w+(?:\.\w+)*(?::(?:noquote|backtick|triplequote)\b)?/y],
  // A string or a name that is never closed takes the rest of the text.
  ["invalid", /["`][\s\S]*/y],
  ["symbol", /[=!<>]=|[-+*/%@~<>=|,:(){}[\]]/y],
  ["invalid", /'[^'\r\n]*'|\d[\w.]*|[\s\S]/uy],
];

/** The result includes comments, and ends with an `end` token. */
export function tokenize(text: string): Token[] {
  const tokens: Token[] = [];
  for (let start = 0; start < text.length; ) {
    if (/\s/.test(text.charAt(start))) {
      start++;
      continue;
    }
    for (const [kind, pattern] of RULES) {
      pattern.lastIndex = start;
      if (!pattern.test(text)) continue;
      tokens.push({ kind, text: text.slice(start, pattern.lastIndex), start, end: pattern.lastIndex });
      start = pattern.lastIndex;
      break;
    }
  }
  tokens.push({ kind: "end", text: "", start: text.length, end: text.length });
  return tokens;
}

const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", b: "\b", f: "\f" };

/** The text that a string or a name stands for. A backslash that starts no known escape is kept. */
export function unquote({ kind, text }: Token): string {
  if (kind === "name") return text;
  if (text.startsWith('"""')) return text.slice(3, -3);
  return text
    .slice(1, -1)
    .replace(/\\(u[\da-fA-F]{4}|[nrtbf"'`\\])/g, (_, code: string) =>
      code.length > 1 ? String.fromCharCode(Number.parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? code),
    );
}
