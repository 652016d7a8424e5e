/**
 * Finds policy text that has become part of a comment by accident. YAML joins the lines of every string but a `|`
 * block, and a policy's comment runs to the end of the joined line. This policy therefore has no DENY:
 *
 *   policy: >
 *     ALLOW storage:logs:read; // for everyone
 *     DENY storage:spans:read;
 */
import type { LintResult } from "../../policy/lint/lint.js";
import { applySuppressionsAndSeverities, type SeverityOverrides } from "../../policy/lint/run-rules.js";
import type { Comment, ParsedBoundary, ParsedPolicy } from "../../policy/syntax/ast.js";
import type { Finding } from "../../policy/syntax/finding.js";
import type { TextSpan } from "../../policy/syntax/span.js";
import type { Region } from "../region.js";

const MESSAGE =
  "YAML joins this line to the comment above it, so it becomes part of the comment and has no effect. Write the policy as a | block, which keeps its lines.";

/** Returns a region's findings, plus a warning for each comment that swallows a later line of the file. */
export function addSwallowedLineFindings(
  file: string,
  region: Region,
  { syntax, findings }: LintResult<ParsedPolicy | ParsedBoundary>,
  severities?: SeverityOverrides,
): Finding[] {
  const swallowed = new Map<number, TextSpan>();
  for (const comment of syntax.comments) {
    const span = findSwallowedText(comment, file, region);
    if (span) swallowed.set(comment.span.start, span);
  }
  if (swallowed.size === 0) return findings;
  // A `#` comment is an error, which prevents the policy from being deployed. Its usual fix is removed here: with `//`
  // the policy would pass the check, and be deployed without the swallowed lines.
  const kept = findings.map(({ fix, ...finding }) =>
    !fix || (finding.code === "comment-style" && swallowed.has(finding.span.start)) ? finding : { ...finding, fix },
  );
  const added = [...swallowed.values()].map(
    (span): Finding => ({ code: "swallowed-line", severity: "warning", message: MESSAGE, span }),
  );
  return [...kept, ...applySuppressionsAndSeverities(syntax, added, severities)];
}

/** Returns the part of a comment that starts at its first joined line that is not itself written as a comment. */
function findSwallowedText({ text, span }: Comment, file: string, { offsets }: Region): TextSpan | undefined {
  if (!offsets || text.startsWith("/*")) return undefined;
  let previousOffset: number | undefined;
  for (const { index } of text.matchAll(/\S/g)) {
    const start = span.start + index;
    const startsNewLine =
      previousOffset !== undefined && /[\r\n]/.test(file.slice(previousOffset, offsets.starts[start]));
    if (startsNewLine && !/^(\/\/|#|--)/.test(text.slice(index, index + 2))) return { start, end: span.end };
    previousOffset = offsets.starts[start];
  }
  return undefined;
}
