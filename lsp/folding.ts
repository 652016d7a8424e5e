import { type FoldingRange, FoldingRangeKind } from "vscode-languageserver";
import type { Comment } from "../server/policy/syntax/ast.js";
import { allConditions, type DocumentAnalysis, wholeFileRegion } from "./analysis.js";

const REGION_MARKER = /^\/\/\s*#?(end)?region\b/;

/** Folds statements and conditions that span lines, consecutive comments, and `// region` up to `// endregion`. */
export function foldingRanges(analysis: DocumentAnalysis): FoldingRange[] | null {
  const syntax = wholeFileRegion(analysis)?.syntax;
  if (!syntax) return null;
  const lineAt = (offset: number): number => analysis.document.positionAt(offset).line;
  const codeFolds = [...(syntax.kind === "policy" ? syntax.statements : []), ...allConditions(syntax)].map(
    ({ span }) => ({
      startLine: lineAt(span.start),
      endLine: lineAt(span.end),
    }),
  );
  const linesOfCode = new Set(syntax.tokens.map(({ span }) => lineAt(span.start)));
  const ownLineComments = syntax.comments.filter(({ span }) => !linesOfCode.has(lineAt(span.start)));
  // An editor shows only one fold for each line, so the first fold that starts on a line is kept.
  const byLine = new Map<number, FoldingRange>();
  for (const range of [...codeFolds, ...commentFolds(ownLineComments, lineAt)])
    if (range.endLine > range.startLine && !byLine.has(range.startLine)) byLine.set(range.startLine, range);
  return [...byLine.values()].sort((a, b) => a.startLine - b.startLine);
}

function commentFolds(comments: readonly Comment[], lineAt: (offset: number) => number): FoldingRange[] {
  const runs: FoldingRange[] = [];
  const regions: FoldingRange[] = [];
  const openRegionLines: number[] = [];
  for (const { text, span } of comments) {
    const line = lineAt(span.start);
    const marker = REGION_MARKER.exec(text);
    const run = runs.at(-1);
    if (marker?.[1])
      regions.push({ startLine: openRegionLines.pop() ?? line, endLine: line, kind: FoldingRangeKind.Region });
    else if (marker) openRegionLines.push(line);
    else if (run?.endLine === line - 1) run.endLine = line;
    else runs.push({ startLine: line, endLine: lineAt(span.end), kind: FoldingRangeKind.Comment });
  }
  return [...runs, ...regions];
}
