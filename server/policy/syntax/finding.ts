/** Findings are the problems that the parser and the linter report. This file defines them and their fixes. */
import { lineStarts, positionAt } from "./lines.js";
import type { TextSpan } from "./span.js";

export type Severity = "error" | "warning" | "info" | "hint";

/** Replaces a span with new text. An empty span inserts, and an empty text deletes. */
export interface Edit {
  span: TextSpan;
  text: string;
}

export interface Fix {
  /** The label that an editor shows for the fix, such as "Add the semicolon". */
  title: string;
  edits: Edit[];
  /** True if the fix cannot change who sees what, so that `pail check --fix` may apply it without asking. */
  safe: boolean;
}

export interface Finding {
  code: string;
  severity: Severity;
  message: string;
  span: TextSpan;
  fix?: Fix;
}

/** The API's form of a finding. Lines and columns count from 1, in UTF-16 units; the end is exclusive. */
export interface LintDiagnostic {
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
const MANUAL_PATH = "docs/lint-rules.md";

/** Links to a code's entry in the manual. A caller that knows where Pail is installed passes the manual's full URL. */
export function helpUrl(code: string, manual: string = MANUAL_PATH): string {
  return `${manual}#${code}`;
}

export function toDiagnostics(
  text: string,
  findings: readonly Finding[],
  manual: string = MANUAL_PATH,
): LintDiagnostic[] {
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

/** Creates a fix that is the only possible correction, and so can be applied automatically. */
export function safeFix(title: string, span: TextSpan, text: string): Fix {
  return { title, edits: [{ span, text }], safe: true };
}

/** Creates a fix that guesses at what the author meant, and so is applied only if a person chooses it. */
export function suggestedFix(title: string, span: TextSpan, text: string): Fix {
  return { title, edits: [{ span, text }], safe: false };
}

/** The empty span at an offset, for an insertion. */
export function emptySpanAt(offset: number): TextSpan {
  return { start: offset, end: offset };
}
