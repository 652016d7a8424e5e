import { type FoldingRange, FoldingRangeKind } from "vscode-languageserver";
import type { Comment } from "../server/policy/syntax/ast.js";
import { type Analysis, conditionsOf, ownRegion } from "./analysis.js";

const MARKER = /^\/\/\s*#?(end)?region\b/;

/** Statements, long conditions, runs of comments, and `// region` to `// endregion`. */
export function foldingRanges(analysis: Analysis): FoldingRange[] | null {
  const syntax = ownRegion(analysis)?.syntax;
  if (!syntax) return null;
  const lineOf = (offset: number): number => analysis.document.positionAt(offset).line;
  const code = [...(syntax.kind === "policy" ? syntax.statements : []), ...conditionsOf(syntax)].map(({ span }) => ({
    startLine: lineOf(span.start),
    endLine: lineOf(span.end),
  }));
  const linesOfCode = new Set(syntax.tokens.map(({ span }) => lineOf(span.start)));
  const alone = syntax.comments.filter(({ span }) => !linesOfCode.has(lineOf(span.start)));
  // An editor shows one fold a line, so the first to start there is kept.
  const byLine = new Map<number, FoldingRange>();
  for (const range of [...code, ...commentFolds(alone, lineOf)])
    if (range.endLine > range.startLine && !byLine.has(range.startLine)) byLine.set(range.startLine, range);
  return [...byLine.values()].sort((a, b) => a.startLine - b.startLine);
}

function commentFolds(comments: readonly Comment[], lineOf: (offset: number) => number): FoldingRange[] {
  const runs: FoldingRange[] = [];
  const regions: FoldingRange[] = [];
  const opened: number[] = [];
  for (const { text, span } of comments) {
    const line = lineOf(span.start);
    const marker = MARKER.exec(text);
    const run = runs.at(-1);
    if (marker?.[1]) regions.push({ startLine: opened.pop() ?? line, endLine: line, kind: FoldingRangeKind.Region });
    else if (marker) opened.push(line);
    else if (run?.endLine === line - 1) run.endLine = line;
    else runs.push({ startLine: line, endLine: lineOf(span.end), kind: FoldingRangeKind.Comment });
  }
  return [...runs, ...regions];
}
