import { type Diagnostic, type Finding, toDiagnostics } from "../../policy/syntax/finding.js";

/** The findings of one file. A list of these feeds every output format. */
export interface Report {
  file: string;
  text: string;
  findings: Finding[];
}

/** Bundled or not, this code runs from a folder in dist/server/cli/. */
export const PACKAGE_ROOT = new URL("../../../../", import.meta.url);

export const MANUAL = new URL("docs/lint-rules.md", PACKAGE_ROOT).href;

export function diagnosticsOf({ file, text, findings }: Report): (Diagnostic & { file: string })[] {
  return toDiagnostics(text, findings, MANUAL).map((diagnostic) => ({ file, ...diagnostic }));
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
