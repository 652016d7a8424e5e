import { attributeProblem } from "../misfit-message.js";
import type { Rule } from "../rule.js";
import { misfits } from "../vocabulary.js";

export const unlistedCondition: Rule = {
  code: "unlisted-condition",
  severity: "warning",
  summary: "The catalogue does not list a condition for another service's permission.",
  *check(context) {
    for (const misfit of misfits(context)) {
      if (!misfit.refused && !misfit.operators)
        yield attributeProblem(
          misfit,
          `, as far as the catalogue knows${misfit.permission ? "" : ", so it restricts nothing"}`,
        );
    }
  },
};
