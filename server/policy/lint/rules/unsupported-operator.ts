import type { Rule } from "../rule.js";
import { operatorViolation } from "../unsupported-messages.js";

export const unsupportedOperator: Rule = {
  code: "unsupported-operator",
  severity: "error",
  summary: "A condition has an operator that its attribute does not take.",
  *check(context) {
    for (const unsupported of context.unsupportedConditions) {
      if (unsupported.isError && unsupported.operators) yield operatorViolation(unsupported, "");
    }
  },
};
