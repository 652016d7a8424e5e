import { LRUCache } from "lru-cache";
import { limitExceeded, PailError } from "../../core/errors.js";
import type { Limits } from "../../core/limits.js";
import { MAX_POLICY_BYTES } from "../../core/limits.js";
import { checkText } from "../../core/storable.js";
import { type Linted, type LintOptions, lintBoundary, lintPolicy } from "../../policy/lint/lint.js";
import type { Boundary, Policy } from "../../policy/syntax/ast.js";
import { type Diagnostic, hasErrors, toDiagnostics } from "../../policy/syntax/finding.js";

/** The size is checked when a text arrives, so that lowering the limit breaks no stored one. */
const ANY_SIZE: LintOptions = { maxBytes: Number.POSITIVE_INFINITY };

/** A text's tree, if it has no error. A text with one is never stored or evaluated. */
function reader<S extends Policy | Boundary>(
  kind: string,
  lint: (text: string, options: LintOptions) => Linted<S>,
): (text: string) => S {
  const trees = new LRUCache<string, S>({
    maxSize: 2 * MAX_POLICY_BYTES,
    sizeCalculation: (_, text) => text.length + 100,
  });
  return (text) => {
    const known = trees.get(text);
    if (known) return known;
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

export const readPolicy: (text: string) => Policy = reader("policy", lintPolicy);
export const readBoundary: (text: string) => Boundary = reader("boundary", lintBoundary);

export function diagnose(kind: "policy" | "boundary", text: string): Diagnostic[] {
  return toDiagnostics(text, (kind === "policy" ? lintPolicy : lintBoundary)(text, ANY_SIZE).findings);
}

export function withinSize(text: string, { policyBytes }: Limits): string {
  if (Buffer.byteLength(text) > policyBytes) throw limitExceeded("policyBytes", policyBytes, "The text is too long");
  return text;
}
