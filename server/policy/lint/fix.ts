import type { Edit, Finding } from "../syntax/finding.js";
import { type LintOptions, lintBoundary, lintPolicy } from "./lint.js";

/** One fix can uncover another, as `IN a` needs both quotes and brackets. */
export const MAX_FIX_PASSES = 20;

/** Applies every safe fix, until none is left. */
export function fixPolicy(text: string, options: LintOptions = {}): string {
  return fixAll(text, (current) => lintPolicy(current, options).findings);
}

export function fixBoundary(text: string, options: LintOptions = {}): string {
  return fixAll(text, (current) => lintBoundary(current, options).findings);
}

function fixAll(text: string, lint: (text: string) => readonly Finding[]): string {
  let current = text;
  for (let pass = 0; pass < MAX_FIX_PASSES; pass++) {
    const edits = safeEdits(lint(current));
    if (edits.length === 0) break;
    current = applyEdits(current, edits);
  }
  return current;
}

/** The edits of the safe fixes that can be applied together. A fix that touches an earlier one waits for the next pass. */
export function safeEdits(findings: readonly Finding[]): Edit[] {
  const fixes = findings.flatMap(({ fix }) => (fix?.safe ? [fix.edits] : []));
  const startOf = (edits: readonly Edit[]): number => Math.min(...edits.map((edit) => edit.span.start));
  const taken: Edit[] = [];
  let end = -1;
  for (const edits of fixes.sort((a, b) => startOf(a) - startOf(b))) {
    if (startOf(edits) <= end) continue;
    taken.push(...edits);
    end = Math.max(...edits.map((edit) => edit.span.end));
  }
  return taken;
}

/** The edits must not overlap. */
export function applyEdits(text: string, edits: readonly Edit[]): string {
  let result = "";
  let from = 0;
  for (const edit of edits.toSorted((a, b) => a.span.start - b.span.start)) {
    result += text.slice(from, edit.span.start) + edit.text;
    from = edit.span.end;
  }
  return result + text.slice(from);
}
