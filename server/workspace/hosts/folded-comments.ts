/** YAML joins the lines of most strings, and a policy's comment runs to the end of the joined line. */
import type { Linted } from "../../policy/lint/lint.js";
import { type Severities, settle } from "../../policy/lint/report.js";
import type { Boundary, Comment, Policy } from "../../policy/syntax/ast.js";
import type { Finding } from "../../policy/syntax/finding.js";
import type { Span } from "../../policy/syntax/span.js";
import type { Region } from "./region.js";

const MESSAGE =
  "YAML joins this to the comment on the line above, so it is comment text and has no effect. Write the policy as a | block, which keeps its lines.";

/** A region's findings, with one for each comment that swallows a later line of the file. */
export function withSwallowedLines(
  file: string,
  region: Region,
  { syntax, findings }: Linted<Policy | Boundary>,
  severities?: Severities,
): Finding[] {
  const swallowed = new Map<number, Span>();
  for (const comment of syntax.comments) {
    const span = swallowedBy(comment, file, region);
    if (span) swallowed.set(comment.span.start, span);
  }
  if (swallowed.size === 0) return findings;
  // A `#` is an error, which keeps the text from being deployed. As `//` it would pass, without what it swallows.
  const kept = findings.map(({ fix, ...finding }) =>
    !fix || (finding.code === "comment-style" && swallowed.has(finding.span.start)) ? finding : { ...finding, fix },
  );
  const added = [...swallowed.values()].map(
    (span): Finding => ({ code: "swallowed-line", severity: "warning", message: MESSAGE, span }),
  );
  return [...kept, ...settle(syntax, added, severities)];
}

/** From the first later line that is not itself written as a comment. */
function swallowedBy({ text, span }: Comment, file: string, { offsets }: Region): Span | undefined {
  if (!offsets || text.startsWith("/*")) return undefined;
  let previous: number | undefined;
  for (const { index } of text.matchAll(/\S/g)) {
    const start = span.start + index;
    const joined = previous !== undefined && /[\r\n]/.test(file.slice(previous, offsets.starts[start]));
    if (joined && !/^(\/\/|#|--)/.test(text.slice(index, index + 2))) return { start, end: span.end };
    previous = offsets.starts[start];
  }
  return undefined;
}
