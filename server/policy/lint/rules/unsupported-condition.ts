import type { Rule } from "../rule.js";
import { attributeViolation } from "../unsupported-messages.js";

export const unsupportedCondition: Rule = {
  code: "unsupported-condition",
  severity: "error",
  summary: "A condition is on an attribute that the permission does not take.",
  *check(context) {
    for (const unsupported of context.unsupportedConditions) {
      if (unsupported.isError && !unsupported.operators)
        yield attributeViolation(unsupported, unsupported.permission ? "" : ", so it would restrict nothing");
    }
  },
};
