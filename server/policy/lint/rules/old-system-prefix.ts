import { quoted } from "../../../core/errors.js";
import { policyStringLiteral } from "../../access/describe.js";
import { canonicalBucketName } from "../../catalog/buckets.js";
import { safeFix } from "../../syntax/finding.js";
import type { Rule } from "../rule.js";
import { isLiteral } from "../values.js";

export const oldSystemPrefix: Rule = {
  code: "old-system-prefix",
  severity: "hint",
  summary: "A bucket name has the older dt. prefix.",
  *check({ conditions }) {
    for (const { attribute, values } of conditions) {
      if (attribute.text !== "storage:bucket-name") continue;
      for (const value of values) {
        if (!value.text.startsWith("dt.")) continue;
        const name = canonicalBucketName(value.text);
        // A value with a parameter gets no fix. Dots in the parameter are read as _ only because of the old prefix, so
        // changing the prefix could change which buckets match.
        const canRewrite = isLiteral(value) && /^[\w*-]+$/.test(name);
        yield {
          span: value.span,
          message: `System buckets now start with dt_. Pail reads this as ${quoted(name)}. Use that spelling instead.`,
          fix: canRewrite
            ? safeFix(`Change to ${policyStringLiteral(name)}`, value.span, policyStringLiteral(name))
            : undefined,
        };
      }
    }
  },
};
