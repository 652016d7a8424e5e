import { type ClientCapabilities, type Diagnostic, DiagnosticSeverity, DiagnosticTag } from "vscode-languageserver";
import { type Finding, helpUrl, type Severity } from "../server/policy/syntax/finding.js";
import { type Analysis, toRange } from "./analysis.js";

/** This file runs from dist/lsp/, in the npm package and in the extension alike. */
const MANUAL = new URL("../../docs/lint-rules.md", import.meta.url).href;

const SEVERITIES: Readonly<Record<Severity, DiagnosticSeverity>> = {
  error: DiagnosticSeverity.Error,
  warning: DiagnosticSeverity.Warning,
  info: DiagnosticSeverity.Information,
  hint: DiagnosticSeverity.Hint,
};

/** What they underline has no effect, so editors fade it. */
const WITHOUT_EFFECT = new Set(["duplicate", "cancelled-allow"]);

export function diagnostics(analysis: Analysis, client: ClientCapabilities): Diagnostic[] {
  return analysis.findings.map((finding) => toDiagnostic(analysis, finding, client));
}

export function toDiagnostic({ document }: Analysis, finding: Finding, client: ClientCapabilities): Diagnostic {
  const { code, severity, message, span } = finding;
  const support = { ...client.textDocument?.publishDiagnostics, ...client.textDocument?.diagnostic };
  const fades = WITHOUT_EFFECT.has(code) && support.tagSupport?.valueSet.includes(DiagnosticTag.Unnecessary);
  return {
    range: toRange(document, span),
    severity: SEVERITIES[severity],
    source: "pail",
    code,
    message,
    ...(support.codeDescriptionSupport && { codeDescription: { href: helpUrl(code, MANUAL) } }),
    ...(fades && { tags: [DiagnosticTag.Unnecessary] }),
  };
}
