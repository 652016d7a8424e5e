import type { Rule } from "../rule.js";
import { operatorViolation, withRejectionNote } from "../unsupported-messages.js";

export const unlistedOperator: Rule = {
  code: "unlisted-operator",
  severity: "warning",
  summary: "The catalogue does not list an operator for another service's permission.",
  *check(context) {
    for (const unsupported of context.unsupportedConditions) {
      if (!unsupported.isError && unsupported.operators)
        yield withRejectionNote(operatorViolation(unsupported, ", as far as the catalogue knows"), context.target);
    }
  },
};
