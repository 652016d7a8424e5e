import type { Finding } from "../policy/syntax/finding.js";
import { verifyQuery } from "./verify.js";

/** Checks the query in a `.dql` file, for `pail check` and the editor. A dashboard's `$variable` is no error here. */
export function lintQuery(text: string): Finding[] {
  return verifyQuery(text, { allowVariables: true }).errors.map(({ message, span }) => ({
    code: "invalid-query",
    severity: "error",
    message,
    span: { start: Math.min(span?.start ?? 0, text.length), end: Math.min(span?.end ?? 0, text.length) },
  }));
}
