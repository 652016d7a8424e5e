import { quoted } from "../../../core/errors.js";
import { policyStringLiteral } from "../../access/describe.js";
import { canBeBucketName, valuesMatchingNoName } from "../attribute-values.js";
import { didYouMean } from "../message-text.js";
import type { Rule } from "../rule.js";

/** Checks literal values. binding-rules/unknown-bucket.ts checks the values that contain a parameter. */
export const unknownBucket: Rule = {
  code: "unknown-bucket",
  severity: "warning",
  summary: "A bucket name, prefix or pattern matches no bucket of the workspace.",
  *check({ conditions, workspace, target }) {
    if (!workspace) return;
    const names = workspace.buckets.map((bucket) => bucket.name);
    for (const { value, operator } of valuesMatchingNoName(conditions, "storage:bucket-name", names)) {
      // The rule impossible-value reports the values that no bucket could ever match.
      if (!canBeBucketName(value, operator)) continue;
      const isWholeName = !operator.endsWith("STARTSWITH") && !value.text.includes("*");
      const { advice, fix } = didYouMean(value, isWholeName ? names : [], policyStringLiteral);
      const message =
        target === "grail"
          ? `${quoted(value.text)} matches none of the buckets that are defined here, and none of Grail's built-in buckets that Pail knows.${advice || " Correct it, unless the bucket is defined elsewhere."}`
          : `${quoted(value.text)} matches none of the buckets that are defined.${advice || " Correct it, or add the bucket."}`;
      yield { span: value.span, message, fix };
    }
  },
};
