import type { Boundary, Policy } from "../syntax/ast.js";
import type { Finding, Severity } from "../syntax/finding.js";
import type { Rule } from "./rule.js";
import { isSuppressed, suppressionsOf } from "./suppressions.js";

export type Severities = Readonly<Record<string, Severity | "off">>;

/** Of one code in one text. A code has one severity, so a flood of warnings never hides an error. */
const MAX_FINDINGS = 500;

export function runRules<C>(rules: readonly Rule<C>[], context: C): Finding[] {
  const findings: Finding[] = [];
  for (const { code, severity, check } of rules) {
    let count = 0;
    for (const { message, span, fix } of check(context)) {
      findings.push(fix ? { code, severity, message, span, fix } : { code, severity, message, span });
      if (++count === MAX_FINDINGS) break;
    }
  }
  return findings;
}

/** Applies the text's `pail-ignore` comments and the configured severities, neither of which touches an error. */
export function settle(
  syntax: Policy | Boundary,
  findings: readonly Finding[],
  severities: Severities = {},
): Finding[] {
  const suppressions = suppressionsOf(syntax);
  return withSeverities(findings, severities, (finding) => isSuppressed(suppressions, finding));
}

export function withSeverities(
  findings: readonly Finding[],
  severities: Severities,
  ignored: (finding: Finding) => boolean,
): Finding[] {
  const counts = new Map<string, number>();
  const settled: Finding[] = [];
  for (const finding of findings) {
    const count = (counts.get(finding.code) ?? 0) + 1;
    counts.set(finding.code, count);
    if (count > MAX_FINDINGS) continue;
    const severity = finding.severity === "error" ? "error" : (severities[finding.code] ?? finding.severity);
    if (severity === "off" || (finding.severity !== "error" && ignored(finding))) continue;
    settled.push(severity === finding.severity ? finding : { ...finding, severity });
  }
  return settled.sort((a, b) => a.span.start - b.span.start);
}
