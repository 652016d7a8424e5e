/** Converts Pail's findings to the protocol's diagnostics. */
import { type ClientCapabilities, type Diagnostic, DiagnosticSeverity, DiagnosticTag } from "vscode-languageserver";
import { type Finding, helpUrl, type Severity } from "../server/policy/syntax/finding.js";
import { type DocumentAnalysis, toRange } from "./analysis.js";

/** This path works because the code runs from dist/lsp/, both in the npm package and in the extension. */
const LINT_RULES_URL = new URL("../../docs/lint-rules.md", import.meta.url).href;

const SEVERITIES: Readonly<Record<Severity, DiagnosticSeverity>> = {
  error: DiagnosticSeverity.Error,
  warning: DiagnosticSeverity.Warning,
  info: DiagnosticSeverity.Information,
  hint: DiagnosticSeverity.Hint,
};

/** These rules mark text that has no effect, so editors show that text faded. */
const DEAD_CODE_RULES = new Set(["duplicate", "cancelled-allow"]);

export function diagnostics(analysis: DocumentAnalysis, client: ClientCapabilities): Diagnostic[] {
  return analysis.findings.map((finding) => toDiagnostic(analysis, finding, client));
}

export function toDiagnostic({ document }: DocumentAnalysis, finding: Finding, client: ClientCapabilities): Diagnostic {
  const { code, severity, message, span } = finding;
  const support = { ...client.textDocument?.publishDiagnostics, ...client.textDocument?.diagnostic };
  const isFaded = DEAD_CODE_RULES.has(code) && support.tagSupport?.valueSet.includes(DiagnosticTag.Unnecessary);
  return {
    range: toRange(document, span),
    severity: SEVERITIES[severity],
    source: "pail",
    code,
    message,
    ...(support.codeDescriptionSupport && { codeDescription: { href: helpUrl(code, LINT_RULES_URL) } }),
    ...(isFaded && { tags: [DiagnosticTag.Unnecessary] }),
  };
}
