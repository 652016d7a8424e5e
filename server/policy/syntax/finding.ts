import { lineStarts, positionAt } from "./lines.js";
import type { Span } from "./span.js";

export type Severity = "error" | "warning" | "info" | "hint";

export interface Edit {
  span: Span;
  text: string;
}

export interface Fix {
  title: string;
  edits: Edit[];
  /** It may be applied in bulk, as it cannot change who sees what. */
  safe: boolean;
}

export interface Finding {
  code: string;
  severity: Severity;
  message: string;
  span: Span;
  fix?: Fix;
}

/** The API's form of a finding. Lines and columns count from 1, in UTF-16 units; the end is exclusive. */
export interface Diagnostic {
  code: string;
  severity: Uppercase<Severity>;
  message: string;
  line: number;
  column: number;
  endLine: number;
  endColumn: number;
  helpUrl: string;
}

/** The page that explains each code, relative to the package. */
const MANUAL = "docs/lint-rules.md";

/** `manual` is the address of that page, for callers that know where the package lies. */
export function helpUrl(code: string, manual: string = MANUAL): string {
  return `${manual}#${code}`;
}

export function toDiagnostics(text: string, findings: readonly Finding[], manual: string = MANUAL): Diagnostic[] {
  const starts = findings.length > 0 ? lineStarts(text) : [];
  return findings.map(({ code, severity, message, span }) => {
    const end = positionAt(starts, span.end);
    return {
      code,
      severity: severity.toUpperCase() as Uppercase<Severity>,
      message,
      ...positionAt(starts, span.start),
      endLine: end.line,
      endColumn: end.column,
      helpUrl: helpUrl(code, manual),
    };
  });
}

export function hasErrors(findings: readonly Finding[]): boolean {
  return findings.some((finding) => finding.severity === "error");
}

/** A fix with one reading only. */
export function safeFix(title: string, span: Span, text: string): Fix {
  return { title, edits: [{ span, text }], safe: true };
}

/** A fix that guesses at what was meant, so a person must choose it. */
export function suggestedFix(title: string, span: Span, text: string): Fix {
  return { title, edits: [{ span, text }], safe: false };
}

/** The empty span at an offset, for an insertion. */
export function at(offset: number): Span {
  return { start: offset, end: offset };
}
