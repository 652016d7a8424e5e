import { type Finding, type LintDiagnostic, toDiagnostics } from "../../policy/syntax/finding.js";
import { PACKAGE_ROOT } from "../package-root.js";

/** The findings of one file. Every output format is rendered from a list of these. */
export interface FileReport {
  file: string;
  text: string;
  findings: Finding[];
  /** True for a file of variables. No excerpt of it is shown, since the same line may hold a secret. */
  mayHoldSecrets?: boolean;
}

export const LINT_MANUAL_URL = new URL("docs/lint-rules.md", PACKAGE_ROOT).href;

export function fileDiagnostics({ file, text, findings }: FileReport): (LintDiagnostic & { file: string })[] {
  return toDiagnostics(text, findings, LINT_MANUAL_URL).map((diagnostic) => ({ file, ...diagnostic }));
}
