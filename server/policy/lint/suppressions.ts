import type { Boundary, Name, Policy } from "../syntax/ast.js";
import type { Finding } from "../syntax/finding.js";
import type { Span } from "../syntax/span.js";

/** `// pail-ignore code, code: reason`, or `pail-ignore-file`. */
export interface Suppression {
  comment: Span;
  codes: Name[];
  /** The statement, the boundary's condition or the whole text; absent if nothing follows the comment. */
  covers?: Span;
}

const DIRECTIVE = /^(\/\/\s*pail-ignore(-file)?)(?=\s|$)([\w\s,-]*)/;

/** A comment covers the statement that it stands in or trails on the same line, and otherwise the next one. */
export function suppressionsOf(syntax: Policy | Boundary): Suppression[] {
  const items = syntax.kind === "policy" ? syntax.statements : syntax.conditions;
  const suppressions: Suppression[] = [];
  let next = 0;
  for (const { text, span } of syntax.comments) {
    const [, head, wholeFile, list = ""] = DIRECTIVE.exec(text) ?? [];
    if (head === undefined) continue;
    while ((items[next]?.span.start ?? Infinity) < span.start) next++;
    const before = items[next - 1]?.span;
    const trails = before && before.end > lineStart(syntax.text, span.start);
    const codes = [...(list.split(/\s-+(?:\s|$)/)[0] ?? "").matchAll(/[\w-]+/g)].map(({ 0: code, index }) => {
      const start = span.start + head.length + index;
      return { text: code, span: { start, end: start + code.length } };
    });
    const covers = wholeFile ? { start: 0, end: syntax.text.length } : trails ? before : items[next]?.span;
    suppressions.push({ comment: span, codes, covers });
  }
  return suppressions;
}

export function isSuppressed(suppressions: readonly Suppression[], { code, span }: Finding): boolean {
  return suppressions.some(
    ({ covers, codes }) =>
      covers && covers.start <= span.start && span.end <= covers.end && codes.some(({ text }) => text === code),
  );
}

function lineStart(text: string, offset: number): number {
  let start = offset;
  while (start > 0 && text[start - 1] !== "\n" && text[start - 1] !== "\r") start--;
  return start;
}
