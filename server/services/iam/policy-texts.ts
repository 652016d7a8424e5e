/** Parses and checks the texts of policies and boundaries, and caches their syntax trees. */

import { LRUCache } from "lru-cache";
import { limitExceeded, PailError } from "../../core/errors.js";
import { type Limits, MAX_POLICY_BYTES } from "../../core/limits.js";
import { checkText } from "../../core/storable.js";
import { type LintOptions, type LintResult, lintBoundary, lintPolicy } from "../../policy/lint/lint.js";
import type { ParsedBoundary, ParsedPolicy } from "../../policy/syntax/ast.js";
import { hasErrors, type LintDiagnostic, toDiagnostics } from "../../policy/syntax/finding.js";

/** The size is checked only when a text arrives, so that lowering the limit does not break a stored text. */
const ANY_SIZE: LintOptions = { maxBytes: Number.POSITIVE_INFINITY };

/**
 * Makes a function that returns a text's syntax tree, or throws INVALID_POLICY if the text has an error. A text with an
 * error is never stored or evaluated.
 */
function createCachedParser<S extends ParsedPolicy | ParsedBoundary>(
  kind: string,
  lint: (text: string, options: LintOptions) => LintResult<S>,
): (text: string) => S {
  const trees = new LRUCache<string, S>({
    maxSize: 2 * MAX_POLICY_BYTES,
    sizeCalculation: (_, text) => text.length + 100,
  });
  return (text) => {
    const cached = trees.get(text);
    if (cached) return cached;
    const { syntax, findings } = lint(text, ANY_SIZE);
    if (hasErrors(findings)) {
      const diagnostics = toDiagnostics(text, findings);
      const [first, ...others] = diagnostics.filter(({ severity }) => severity === "ERROR");
      const more = others.length > 0 ? ` (and ${others.length} more)` : "";
      throw new PailError(
        "INVALID_POLICY",
        `The ${kind} has an error at line ${first?.line}, column ${first?.column}${more}: ${first?.message}`,
        { diagnostics },
      );
    }
    checkText(text, `The ${kind}`);
    trees.set(text, syntax);
    return syntax;
  };
}

export const parseValidPolicy: (text: string) => ParsedPolicy = createCachedParser("policy", lintPolicy);
export const parseValidBoundary: (text: string) => ParsedBoundary = createCachedParser("boundary", lintBoundary);

/**
 * During an upgrade, a newer server may have added a permission that this release does not know to a predefined policy.
 * Such a permission grants nothing here, and the rest of the policy must go on working.
 */
export const parsePredefinedPolicy: (text: string) => ParsedPolicy = createCachedParser("policy", (text, options) => {
  const linted = lintPolicy(text, options);
  return { ...linted, findings: linted.findings.filter(({ code }) => code !== "unknown-permission") };
});

export function diagnose(kind: "policy" | "boundary", text: string): LintDiagnostic[] {
  return toDiagnostics(text, (kind === "policy" ? lintPolicy : lintBoundary)(text, ANY_SIZE).findings);
}

/** Throws if the text of a policy or a boundary is too long, and otherwise returns it. */
export function checkPolicySize(text: string, { policyBytes }: Limits): string {
  if (Buffer.byteLength(text) > policyBytes) throw limitExceeded("policyBytes", policyBytes, "The text is too long");
  return text;
}
