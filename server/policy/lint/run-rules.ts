/** Runs rules, and then filters and sorts their findings. */
import type { ParsedBoundary, ParsedPolicy } from "../syntax/ast.js";
import type { Finding, Severity } from "../syntax/finding.js";
import type { Rule } from "./rule.js";
import { isSuppressed, parseSuppressions } from "./suppressions.js";

/** Maps a code to the severity that pail.yaml sets for it. */
export type SeverityOverrides = Readonly<Record<string, Severity | "off">>;

/** The limit is for each code, not for the whole text, so that a flood of warnings can never hide an error. */
const MAX_FINDINGS_PER_CODE = 500;

export function runRules<C>(rules: readonly Rule<C>[], context: C): Finding[] {
  const findings: Finding[] = [];
  for (const { code, severity, check } of rules) {
    let count = 0;
    for (const { message, span, fix } of check(context)) {
      findings.push(fix ? { code, severity, message, span, fix } : { code, severity, message, span });
      if (++count === MAX_FINDINGS_PER_CODE) break;
    }
  }
  return findings;
}

/** Applies the text's `pail-ignore` comments and the configured severities. Neither has any effect on an error. */
export function applySuppressionsAndSeverities(
  syntax: ParsedPolicy | ParsedBoundary,
  findings: readonly Finding[],
  severities: SeverityOverrides = {},
): Finding[] {
  const suppressions = parseSuppressions(syntax);
  return applySeverities(findings, severities, (finding) => isSuppressed(suppressions, finding));
}

/**
 * Applies the configured severities, drops the findings that are off, ignored or over the limit, and sorts the rest.
 */
export function applySeverities<F extends Finding>(
  findings: readonly F[],
  severities: SeverityOverrides,
  isIgnored: (finding: F) => boolean,
): F[] {
  const counts = new Map<string, number>();
  const kept: F[] = [];
  for (const finding of findings) {
    const count = (counts.get(finding.code) ?? 0) + 1;
    counts.set(finding.code, count);
    if (count > MAX_FINDINGS_PER_CODE) continue;
    const severity = finding.severity === "error" ? "error" : (severities[finding.code] ?? finding.severity);
    if (severity === "off" || (finding.severity !== "error" && isIgnored(finding))) continue;
    kept.push(severity === finding.severity ? finding : { ...finding, severity });
  }
  return kept.sort((a, b) => a.span.start - b.span.start);
}
