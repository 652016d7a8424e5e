import type { Rule } from "../rule.js";
import { attributeViolation, withRejectionNote } from "../unsupported-messages.js";

export const unlistedCondition: Rule = {
  code: "unlisted-condition",
  severity: "warning",
  summary: "The catalogue does not list a condition for another service's permission.",
  *check({ unsupportedConditions, target }) {
    for (const unsupported of unsupportedConditions) {
      if (unsupported.isError || unsupported.operators) continue;
      const consequence = `, as far as the catalogue knows${unsupported.permission ? "" : ", so it restricts nothing"}`;
      const violation = attributeViolation(unsupported, consequence);
      // Dynatrace checks a condition against its permission, which a boundary does not have.
      yield unsupported.permission ? withRejectionNote(violation, target) : violation;
    }
  },
};
