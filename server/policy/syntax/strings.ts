/** Reads a quoted string: its escapes, its placeholders such as `${bindParam:team}`, and any template expressions. */
import { quoted } from "../../core/errors.js";
import { GLOBAL_VARIABLES } from "../catalog/values.js";
import type { ConditionValue, ValuePart } from "./ast.js";
import { type Finding, type Fix, suggestedFix } from "./finding.js";
import { type LexerState, matchAt, skipTemplate } from "./lexer-state.js";
import { isLineBreak } from "./lines.js";
import type { TextSpan } from "./span.js";
import { syntaxFinding } from "./syntax-codes.js";
import { escapesTemplate, opensTemplate } from "./template.js";

const TYPOGRAPHIC_DOUBLE_QUOTES = "“”„‟«»";
const TYPOGRAPHIC_SINGLE_QUOTES = "‘’‚‛";
const PLACEHOLDER = /\$\{ ?([\w-]+) ?: ?([\w.-]*) ?\}/y;
const OTHER_PLACEHOLDER = /\$\{(?:[^\r\n"'${}]*\})?/y;
/** An unclosed string is read a second time, in search of a typographic closing quote, only if it is shorter than this. */
const MAX_RESCAN_LENGTH = 500;

export function isQuote(char: string): boolean {
  return (
    char === '"' || char === "'" || TYPOGRAPHIC_DOUBLE_QUOTES.includes(char) || TYPOGRAPHIC_SINGLE_QUOTES.includes(char)
  );
}

/** Reads the string whose opening quote is at `start`. Typographic quotes delimit it too, but are reported. */
export function readString(lexer: LexerState, start: number): ConditionValue {
  const { text, findings } = lexer;
  const opener = text.charAt(start);
  const [plain, typographic] =
    opener === '"' || TYPOGRAPHIC_DOUBLE_QUOTES.includes(opener)
      ? ['"', TYPOGRAPHIC_DOUBLE_QUOTES]
      : ["'", TYPOGRAPHIC_SINGLE_QUOTES];
  const findingCount = findings.length;
  let result = readUntilQuote(lexer, start, opener === plain ? plain : plain + typographic);
  if (!result.closed && opener === plain && result.value.span.end - start < MAX_RESCAN_LENGTH) {
    findings.length = findingCount;
    result = readUntilQuote(lexer, start, typographic);
  }
  const { value, closed } = result;
  const { end } = value.span;
  if (!closed) {
    findings.push(
      syntaxFinding("unclosed-string", value.span, `This string does not end on its line. Add the closing ${plain}.`),
    );
  } else if (opener !== plain || text[end - 1] !== plain) {
    const edits = [start, end - 1].map((offset) => ({ span: { start: offset, end: offset + 1 }, text: plain }));
    const message = `Typographic (curly) quotes cannot enclose a string. Use the straight quote ${plain} instead.`;
    // If more text follows directly, the closing quote may really be an apostrophe inside the value.
    const safe = /^[\s;,)]?$/.test(text.charAt(end));
    findings.push(
      syntaxFinding("typographic-quotes", value.span, message, { title: "Use straight quotes", edits, safe }),
    );
  }
  return value;
}

/** Reads from the opening quote at `start` to the first of the `closers`, or to the end of the line. */
function readUntilQuote(lexer: LexerState, start: number, closers: string): { value: ConditionValue; closed: boolean } {
  const { text, template } = lexer;
  const parts: ValuePart[] = [];
  const needlessBackslashes: TextSpan[] = [];
  let decoded = "";
  let pendingText = "";
  let copyFrom = start + 1;
  let offset = copyFrom;
  // Plain text is copied in slices. This copies the slice up to `offset`, and leaves out everything from there to
  // `next`.
  const copyAndResumeAt = (next: number): void => {
    pendingText += text.slice(copyFrom, offset);
    copyFrom = next;
  };
  const endTextPart = (): void => {
    if (pendingText !== "") parts.push({ kind: "text", text: pendingText });
    decoded += pendingText;
    pendingText = "";
  };
  while (offset < text.length && !isLineBreak(text[offset]) && !closers.includes(text.charAt(offset))) {
    const char = text[offset];
    if (char === "\\" && offset + 1 < text.length && !isLineBreak(text[offset + 1])) {
      if (!isEscapable(text, offset + 1)) needlessBackslashes.push({ start: offset, end: offset + 1 });
      const templateEscapeLength = template && escapesTemplate(text, offset + 1) ? 1 : 0;
      copyAndResumeAt(offset + 1 + templateEscapeLength);
      offset += 2 + templateEscapeLength;
    } else if (template && escapesTemplate(text, offset)) {
      copyAndResumeAt(offset + 1);
      // Terraform drops the first character. `%{` is then plain text, but `${` is read next, as a placeholder.
      offset += char === "%" ? 3 : 1;
    } else if (opensTemplate(text, offset) && (template || char === "$")) {
      const { part, end } = readPlaceholder(lexer, offset);
      copyAndResumeAt(end);
      endTextPart();
      parts.push(part);
      decoded += text.slice(offset, end);
      offset = end;
    } else {
      offset++;
    }
  }
  copyAndResumeAt(offset);
  endTextPart();
  if (parts.length === 0) parts.push({ kind: "text", text: "" });
  const closed = offset < text.length && !isLineBreak(text[offset]);
  const value = { text: decoded, parts, span: { start, end: closed ? offset + 1 : offset } };
  if (closed && needlessBackslashes.length > 0) lexer.findings.push(needlessBackslash(value, needlessBackslashes));
  return { value, closed };
}

/** Whether the character at an offset has a special meaning in some strings, so that escaping it makes sense. */
function isEscapable(text: string, offset: number): boolean {
  const char = text.charAt(offset);
  return char === "\\" || char === "$" || isQuote(char) || opensTemplate(text, offset) || escapesTemplate(text, offset);
}

function needlessBackslash({ text, span }: ConditionValue, backslashes: readonly TextSpan[]): Finding {
  const message = `This value is read as ${quoted(text)}, because a backslash only escapes the next character and is then dropped. Write \\\\ for a literal backslash, or remove it.`;
  const edits = backslashes.map((backslash) => ({ span: backslash, text: "\\\\" }));
  return syntaxFinding("needless-backslash", span, message, { title: "Double the backslashes", edits, safe: false });
}

/** Reads the `${…}` or `%{…}` at `start`, which is a placeholder, a template expression or a mistake to report. */
function readPlaceholder(lexer: LexerState, start: number): { part: ValuePart; end: number } {
  const { text } = lexer;
  const [written, source = "", name = ""] = matchAt(PLACEHOLDER, text, start) ?? [];
  if (written === undefined && lexer.template && !escapesTemplate(text, start - 1))
    return { part: { kind: "unknown" }, end: skipTemplate(lexer, start) };
  const placeholder = written ?? matchAt(OTHER_PLACEHOLDER, text, start)?.[0] ?? "${";
  const span = { start, end: start + placeholder.length };
  const intended = intendedPlaceholder(source, name);
  if (placeholder === intended)
    return { part: { kind: source === "global" ? "global" : "parameter", name }, end: span.end };
  const known = ["${bindParam:name}", ...GLOBAL_VARIABLES.map((variable) => `\${global:${variable}}`)].join(", ");
  const advice = intended ? `Did you mean ${intended}?` : `A value can contain ${known}. Write \\$ for a literal $.`;
  const fix: Fix | undefined = intended ? suggestedFix(`Change to ${intended}`, span, intended) : undefined;
  lexer.findings.push(
    syntaxFinding("invalid-placeholder", span, `${quoted(placeholder)} is not a valid placeholder. ${advice}`, fix),
  );
  return { part: { kind: "unknown" }, end: span.end };
}

/**
 * Returns the correct spelling of a placeholder, ignoring letter case, or undefined if there is no such placeholder.
 */
function intendedPlaceholder(source: string, name: string): string | undefined {
  if (source.toLowerCase() === "bindparam" && name !== "") return `\${bindParam:${name}}`;
  const variable = GLOBAL_VARIABLES.find((known) => known.toLowerCase() === name.toLowerCase());
  return source.toLowerCase() === "global" && variable ? `\${global:${variable}}` : undefined;
}
