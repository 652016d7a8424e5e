import { quoted } from "../../core/errors.js";
import { GLOBAL_VARIABLES } from "../catalog/values.js";
import type { Value, ValuePart } from "./ast.js";
import { type Finding, type Fix, suggestedFix } from "./finding.js";
import { isLineBreak } from "./lines.js";
import { problem } from "./problems.js";
import { matchAt, type Scan, skipTemplate } from "./scan.js";
import type { Span } from "./span.js";
import { escapesTemplate, opensTemplate } from "./template.js";

const DOUBLE = "“”„‟«»";
const SINGLE = "‘’‚‛";
const PLACEHOLDER = /\$\{ ?([\w-]+) ?: ?([\w.-]*) ?\}/y;
const OTHER_PLACEHOLDER = /\$\{(?:[^\r\n"'${}]*\})?/y;
/** Looking for a typographic closer reads a line twice, so only a short one. */
const SHORT_LINE = 500;

export function isQuote(char: string): boolean {
  return char === '"' || char === "'" || DOUBLE.includes(char) || SINGLE.includes(char);
}

export function readString(scan: Scan, start: number): Value {
  const { text, findings } = scan;
  const opener = text.charAt(start);
  const [plain, typographic] = opener === '"' || DOUBLE.includes(opener) ? ['"', DOUBLE] : ["'", SINGLE];
  const before = findings.length;
  let read = readUntil(scan, start, opener === plain ? plain : plain + typographic);
  if (!read.closed && opener === plain && read.value.span.end - start < SHORT_LINE) {
    findings.length = before;
    read = readUntil(scan, start, typographic);
  }
  const { value, closed } = read;
  const { end } = value.span;
  if (!closed) {
    findings.push(problem("unclosed-string", value.span, `This string does not end on its line. Add its ${plain}.`));
  } else if (opener !== plain || text[end - 1] !== plain) {
    const edits = [start, end - 1].map((offset) => ({ span: { start: offset, end: offset + 1 }, text: plain }));
    const message = `Typographic quotes, as a word processor sets them, do not make a string. Use ${plain}.`;
    // An apostrophe in the value would have been taken for its end.
    const safe = /^[\s;,)]?$/.test(text.charAt(end));
    findings.push(problem("typographic-quotes", value.span, message, { title: "Use straight quotes", edits, safe }));
  }
  return value;
}

function readUntil(scan: Scan, start: number, closers: string): { value: Value; closed: boolean } {
  const { text, template } = scan;
  const parts: ValuePart[] = [];
  const needless: Span[] = [];
  let whole = "";
  let run = "";
  let from = start + 1;
  let offset = from;
  const take = (next: number): void => {
    run += text.slice(from, offset);
    from = next;
  };
  const endRun = (): void => {
    if (run !== "") parts.push({ kind: "text", text: run });
    whole += run;
    run = "";
  };
  while (offset < text.length && !isLineBreak(text[offset]) && !closers.includes(text.charAt(offset))) {
    const char = text[offset];
    if (char === "\\" && offset + 1 < text.length && !isLineBreak(text[offset + 1])) {
      if (!isEscapable(text, offset + 1)) needless.push({ start: offset, end: offset + 1 });
      const doubled = template && escapesTemplate(text, offset + 1) ? 1 : 0;
      take(offset + 1 + doubled);
      offset += 2 + doubled;
    } else if (template && escapesTemplate(text, offset)) {
      take(offset + 1);
      offset += char === "%" ? 3 : 1;
    } else if (opensTemplate(text, offset) && (template || char === "$")) {
      const { part, end } = readPlaceholder(scan, offset);
      take(end);
      endRun();
      parts.push(part);
      whole += text.slice(offset, end);
      offset = end;
    } else {
      offset++;
    }
  }
  take(offset);
  endRun();
  if (parts.length === 0) parts.push({ kind: "text", text: "" });
  const closed = offset < text.length && !isLineBreak(text[offset]);
  const value = { text: whole, parts, span: { start, end: closed ? offset + 1 : offset } };
  if (closed && needless.length > 0) scan.findings.push(needlessBackslash(value, needless));
  return { value, closed };
}

/** Whether a character could mean more than itself in some string. */
function isEscapable(text: string, offset: number): boolean {
  const char = text.charAt(offset);
  return char === "\\" || char === "$" || isQuote(char) || opensTemplate(text, offset) || escapesTemplate(text, offset);
}

function needlessBackslash({ text, span }: Value, backslashes: readonly Span[]): Finding {
  const message = `This reads as ${quoted(text)}: a backslash is dropped, and the character after it stays. Write \\\\ for a backslash, or remove it.`;
  const edits = backslashes.map((backslash) => ({ span: backslash, text: "\\\\" }));
  return problem("needless-backslash", span, message, { title: "Double the backslashes", edits, safe: false });
}

function readPlaceholder(scan: Scan, start: number): { part: ValuePart; end: number } {
  const { text } = scan;
  const [written, source = "", name = ""] = matchAt(PLACEHOLDER, text, start) ?? [];
  if (written === undefined && scan.template && !escapesTemplate(text, start - 1))
    return { part: { kind: "unknown" }, end: skipTemplate(scan, start) };
  const shown = written ?? matchAt(OTHER_PLACEHOLDER, text, start)?.[0] ?? "${";
  const span = { start, end: start + shown.length };
  const meant = intendedPlaceholder(source, name);
  if (shown === meant) return { part: { kind: source === "global" ? "global" : "parameter", name }, end: span.end };
  const known = ["${bindParam:name}", ...GLOBAL_VARIABLES.map((variable) => `\${global:${variable}}`)].join(", ");
  const advice = meant ? `Did you mean ${meant}?` : `A value can hold ${known}. Write \\$ for a literal $.`;
  const fix: Fix | undefined = meant ? suggestedFix(`Change to ${meant}`, span, meant) : undefined;
  scan.findings.push(problem("invalid-placeholder", span, `Nothing fills ${quoted(shown)}. ${advice}`, fix));
  return { part: { kind: "unknown" }, end: span.end };
}

function intendedPlaceholder(source: string, name: string): string | undefined {
  if (source.toLowerCase() === "bindparam" && name !== "") return `\${bindParam:${name}}`;
  const variable = GLOBAL_VARIABLES.find((known) => known.toLowerCase() === name.toLowerCase());
  return source.toLowerCase() === "global" && variable ? `\${global:${variable}}` : undefined;
}
