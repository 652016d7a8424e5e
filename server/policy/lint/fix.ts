/** Applies safe fixes to a text, for `pail check --fix` and the editor's fix-all command. */
import type { Edit, Finding } from "../syntax/finding.js";
import { type LintOptions, lintBoundary, lintPolicy } from "./lint.js";

/** Fixing takes several passes, because one fix can reveal another. `IN a` needs quotes and also brackets. */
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

/**
 * Returns the edits of the safe fixes that can be applied together. A fix that overlaps or touches an earlier one is
 * left for the next pass.
 */
export function safeEdits(findings: readonly Finding[]): Edit[] {
  const fixes = findings.flatMap(({ fix }) => (fix?.safe ? [fix.edits] : []));
  const firstOffset = (edits: readonly Edit[]): number => Math.min(...edits.map((edit) => edit.span.start));
  const accepted: Edit[] = [];
  let acceptedEnd = -1;
  for (const edits of fixes.sort((a, b) => firstOffset(a) - firstOffset(b))) {
    if (firstOffset(edits) <= acceptedEnd) continue;
    accepted.push(...edits);
    acceptedEnd = Math.max(...edits.map((edit) => edit.span.end));
  }
  return accepted;
}

/** Applies edits, which may be in any order but must not overlap. */
export function applyEdits(text: string, edits: readonly Edit[]): string {
  let result = "";
  let copiedTo = 0;
  for (const edit of edits.toSorted((a, b) => a.span.start - b.span.start)) {
    result += text.slice(copiedTo, edit.span.start) + edit.text;
    copiedTo = edit.span.end;
  }
  return result + text.slice(copiedTo);
}
