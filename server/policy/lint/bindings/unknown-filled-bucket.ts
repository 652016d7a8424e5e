import { quoted } from "../../../core/errors.js";
import { fill, type Parameters } from "../../access/fill.js";
import type { Test } from "../../access/grant.js";
import { fits } from "../../access/test.js";
import type { Boundary, Policy } from "../../syntax/ast.js";
import type { BindingRule } from "../binding-rule.js";
import { valuesOf } from "../names.js";
import { unknownBucket } from "../rules/unknown-bucket.js";
import { closest } from "../spelling.js";
import { isSuppressed, suppressionsOf } from "../suppressions.js";
import { NOBODY, patternsOf } from "../values.js";

const { code, severity, summary } = unknownBucket;

/** The other half of `unknown-bucket`: the values that only a binding's parameters complete. */
export const unknownFilledBucket: BindingRule = {
  code,
  severity,
  summary,
  *check({ groups, buckets }) {
    const names = buckets.map((bucket) => bucket.name);
    for (const { policy, boundaries, parameters = {}, span } of groups.flatMap((group) => group.bindings)) {
      for (const { name, syntax } of [policy, ...boundaries]) {
        const unmatched = [...filledTests(syntax, parameters)]
          .flatMap(patternsOf)
          .filter((pattern) => !names.some((bucket) => fits(pattern, bucket)));
        for (const text of new Set(unmatched.map((pattern) => pattern.join("*")))) {
          const meant = text.includes("*") ? undefined : closest(text, names);
          const advice = meant ? `Did you mean ${quoted(meant)}?` : "Correct them, or add the bucket.";
          const message = `With these parameters, ${quoted(name)} asks for ${quoted(text)}, which matches no bucket of the workspace. ${advice}`;
          yield { span, message };
        }
      }
    }
  },
};

/** One for each bucket value that has a parameter, and nothing that changes with the user. */
function* filledTests(syntax: Policy | Boundary, parameters: Parameters): Iterable<Test> {
  const conditions = syntax.kind === "policy" ? syntax.statements.flatMap((one) => one.conditions) : syntax.conditions;
  const suppressions = suppressionsOf(syntax);
  for (const { value, condition } of valuesOf(conditions, "storage:bucket-name")) {
    const kinds = value.parts.map((part) => part.kind);
    if (!kinds.includes("parameter") || kinds.includes("global")) continue;
    if (isSuppressed(suppressions, { code, severity, message: "", span: value.span })) continue;
    yield fill({ ...condition, values: [value] }, parameters, NOBODY).test;
  }
}
