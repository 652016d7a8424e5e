import type { Rule } from "../rule.js";
import { attributeViolation } from "../unsupported-messages.js";

export const unlistedCondition: Rule = {
  code: "unlisted-condition",
  severity: "warning",
  summary: "The catalogue does not list a condition for another service's permission.",
  *check(context) {
    for (const unsupported of context.unsupportedConditions) {
      if (!unsupported.isError && !unsupported.operators)
        yield attributeViolation(
          unsupported,
          `, as far as the catalogue knows${unsupported.permission ? "" : ", so it restricts nothing"}`,
        );
    }
  },
};
