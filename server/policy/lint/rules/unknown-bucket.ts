import { quoted } from "../../../core/errors.js";
import { literal } from "../../access/describe.js";
import { canBeBucketName, namesNone } from "../names.js";
import type { Rule } from "../rule.js";
import { didYouMean } from "../spelling.js";

export const unknownBucket: Rule = {
  code: "unknown-bucket",
  severity: "warning",
  summary: "A bucket name, prefix or pattern matches no bucket of the workspace.",
  *check({ conditions, surroundings }) {
    if (!surroundings) return;
    const names = surroundings.buckets.map((bucket) => bucket.name);
    for (const { value, operator } of namesNone(conditions, "storage:bucket-name", names)) {
      if (!canBeBucketName(value, operator)) continue;
      const { advice, fix } = didYouMean(
        value,
        operator.endsWith("STARTSWITH") || value.text.includes("*") ? [] : names,
        literal,
      );
      const message = `${quoted(value.text)} matches no bucket of the workspace.${advice || " Correct it, or add the bucket to pail.yaml."}`;
      yield { span: value.span, message, fix };
    }
  },
};
