import type { Finding } from "./finding.js";
import { endOfLine } from "./lines.js";
import { problem } from "./problems.js";
import { templateEnd } from "./template.js";

/** What the readers of words and strings share. */
export interface Scan {
  text: string;
  template: boolean;
  findings: Finding[];
  /** Once one template was left open, the others end on their line, so that none reads to the end again. */
  sawUnclosedTemplate: boolean;
}

export function matchAt(pattern: RegExp, text: string, offset: number): RegExpExecArray | null {
  pattern.lastIndex = offset;
  return pattern.exec(text);
}

/** The end of the `${…}` or `%{…}` at `start`. One that is never closed takes the rest of its line. */
export function skipTemplate(scan: Scan, start: number): number {
  const end = templateEnd(scan.text, start, scan.sawUnclosedTemplate);
  if (end !== undefined) return end;
  scan.sawUnclosedTemplate = true;
  const message = "This template part is never closed. Add its }.";
  scan.findings.push(problem("invalid-placeholder", { start, end: start + 2 }, message));
  return endOfLine(scan.text, start);
}
