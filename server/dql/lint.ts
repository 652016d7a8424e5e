import type { Finding } from "../policy/syntax/finding.js";
import { verifyQuery } from "./verify.js";

/** Checks a query for `pail check` and the editors. By default, a dashboard's `$variable` is no error. */
export function lintQuery(text: string, { allowVariables = true } = {}): Finding[] {
  const { errors, notifications } = verifyQuery(text, { allowVariables });
  const inText = (span?: Finding["span"]): Finding["span"] => ({
    start: Math.min(span?.start ?? 0, text.length),
    end: Math.min(span?.end ?? 0, text.length),
  });
  const warnings = notifications.filter(({ severity }) => severity === "WARNING");
  return [
    ...errors.map(
      ({ message, span }): Finding => ({ code: "invalid-query", severity: "error", message, span: inText(span) }),
    ),
    ...warnings.map(
      ({ message, span }): Finding => ({ code: "suspicious-query", severity: "warning", message, span: inText(span) }),
    ),
  ];
}
