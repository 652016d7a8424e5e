import type { Name, ParsedBoundary, ParsedPolicy } from "../syntax/ast.js";
import type { Finding } from "../syntax/finding.js";
import type { TextSpan } from "../syntax/span.js";

/** A comment that switches rules off: `// pail-ignore code, code: reason`, or the same with `pail-ignore-file`. */
export interface Suppression {
  comment: TextSpan;
  codes: Name[];
  /** The statement, boundary condition or whole text that the comment applies to. Absent if nothing follows it. */
  scope?: TextSpan;
}

/** Captures the directive, its `-file` suffix, and the list of codes, which ends at the colon before a reason. */
const DIRECTIVE = /^(\/\/\s*pail-ignore(-file)?)(?=\s|$)([\w\s,-]*)/;

/**
 * Finds the `pail-ignore` comments. A comment applies to the statement that contains it or that ends on its line, and
 * otherwise to the next statement.
 */
export function parseSuppressions(syntax: ParsedPolicy | ParsedBoundary): Suppression[] {
  const items = syntax.kind === "policy" ? syntax.statements : syntax.conditions;
  const suppressions: Suppression[] = [];
  let next = 0;
  for (const { text, span } of syntax.comments) {
    const [, directive, wholeFile, list = ""] = DIRECTIVE.exec(text) ?? [];
    if (directive === undefined) continue;
    while ((items[next]?.span.start ?? Infinity) < span.start) next++;
    const previousItem = items[next - 1]?.span;
    const belongsToPrevious = previousItem && previousItem.end > lineStart(syntax.text, span.start);
    // A reason can also follow a dash, as in `// pail-ignore duplicate -- generated`.
    const [codeList = ""] = list.split(/\s-+(?:\s|$)/);
    const codes = [...codeList.matchAll(/[\w-]+/g)].map(({ 0: code, index }) => {
      const start = span.start + directive.length + index;
      return { text: code, span: { start, end: start + code.length } };
    });
    const item = belongsToPrevious ? previousItem : items[next]?.span;
    const scope = wholeFile ? { start: 0, end: syntax.text.length } : item;
    suppressions.push({ comment: span, codes, scope });
  }
  return suppressions;
}

/** Whether a `pail-ignore` comment covers the finding. The caller still reports it if it is an error. */
export function isSuppressed(suppressions: readonly Suppression[], { code, span }: Finding): boolean {
  return suppressions.some(
    ({ scope, codes }) =>
      scope && scope.start <= span.start && span.end <= scope.end && codes.some(({ text }) => text === code),
  );
}

function lineStart(text: string, offset: number): number {
  let start = offset;
  while (start > 0 && text[start - 1] !== "\n" && text[start - 1] !== "\r") start--;
  return start;
}
