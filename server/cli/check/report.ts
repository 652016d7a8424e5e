import { type Diagnostic, type Finding, toDiagnostics } from "../../policy/syntax/finding.js";
import { PACKAGE_ROOT } from "../package-root.js";

/** The findings of one file. A list of these feeds every output format. */
export interface Report {
  file: string;
  text: string;
  findings: Finding[];
}

export const MANUAL = new URL("docs/lint-rules.md", PACKAGE_ROOT).href;

export function diagnosticsOf({ file, text, findings }: Report): (Diagnostic & { file: string })[] {
  return toDiagnostics(text, findings, MANUAL).map((diagnostic) => ({ file, ...diagnostic }));
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
