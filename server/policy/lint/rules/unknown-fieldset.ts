import { quoted } from "../../../core/errors.js";
import { policyStringLiteral } from "../../access/describe.js";
import { valuesMatchingNoName } from "../attribute-values.js";
import { didYouMean } from "../message-text.js";
import type { Rule } from "../rule.js";

export const unknownFieldset: Rule = {
  code: "unknown-fieldset",
  severity: "warning",
  summary: "A fieldset name matches no fieldset of the workspace.",
  *check({ conditions, workspace }) {
    if (!workspace) return;
    for (const { value } of valuesMatchingNoName(conditions, "storage:fieldset-name", workspace.fieldsets)) {
      // Grail has fieldsets of its own, which no workspace lists.
      if (value.text.startsWith("builtin-")) continue;
      const { advice, fix } = didYouMean(value, workspace.fieldsets, policyStringLiteral);
      const message = `${quoted(value.text)} matches none of the fieldsets that are defined.${advice || " Correct it, or add the fieldset."}`;
      yield { span: value.span, message, fix };
    }
  },
};
