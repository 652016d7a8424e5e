import { quoted } from "../../../core/errors.js";
import { type BindingParameters, fillCondition } from "../../access/fill.js";
import type { ValueTest } from "../../access/grant.js";
import { matchesPattern } from "../../access/match.js";
import type { ParsedBoundary, ParsedPolicy } from "../../syntax/ast.js";
import { valuesForAttribute } from "../attribute-values.js";
import type { BindingRule } from "../binding-rule.js";
import { closestName } from "../message-text.js";
import { unknownBucket } from "../rules/unknown-bucket.js";
import { isSuppressed, parseSuppressions } from "../suppressions.js";
import { EMPTY_SUBJECT, testAsPatterns } from "../values.js";

const { code, severity, summary } = unknownBucket;

/**
 * Reports `unknown-bucket` for values such as `"${bindParam:team}_logs"`, which are known only once a binding gives the
 * parameter. rules/unknown-bucket.ts checks the literal values.
 */
export const unknownBucketInParameters: BindingRule = {
  code,
  severity,
  summary,
  *check({ groups, buckets }) {
    const names = buckets.map((bucket) => bucket.name);
    for (const { policy, boundaries, parameters = {}, span } of groups.flatMap((group) => group.bindings)) {
      for (const { name, syntax } of [policy, ...boundaries]) {
        const unmatched = [...parameterizedBucketTests(syntax, parameters)]
          .flatMap(testAsPatterns)
          .filter((pattern) => !names.some((bucket) => matchesPattern(pattern, bucket)));
        for (const text of new Set(unmatched.map((pattern) => pattern.join("*")))) {
          const suggestion = text.includes("*") ? undefined : closestName(text, names);
          const advice = suggestion
            ? `Did you mean ${quoted(suggestion)}?`
            : "Correct the parameters, or add the bucket.";
          const message = `With these parameters, ${quoted(name)} asks for ${quoted(text)}, which matches no bucket of the workspace. ${advice}`;
          yield { span, message };
        }
      }
    }
  },
};

/**
 * Yields a test for each bucket name that contains a parameter, with the parameter filled in. It skips names that also
 * depend on the user, and those that a `pail-ignore` comment covers.
 */
function* parameterizedBucketTests(
  syntax: ParsedPolicy | ParsedBoundary,
  parameters: BindingParameters,
): Iterable<ValueTest> {
  const conditions =
    syntax.kind === "policy" ? syntax.statements.flatMap((statement) => statement.conditions) : syntax.conditions;
  const suppressions = parseSuppressions(syntax);
  for (const { value, condition } of valuesForAttribute(conditions, "storage:bucket-name")) {
    const kinds = value.parts.map((part) => part.kind);
    if (!kinds.includes("parameter") || kinds.includes("global")) continue;
    if (isSuppressed(suppressions, { code, severity, message: "", span: value.span })) continue;
    yield fillCondition({ ...condition, values: [value] }, parameters, EMPTY_SUBJECT).test;
  }
}
