import { attributeProblem } from "../misfit-message.js";
import type { Rule } from "../rule.js";
import { misfits } from "../vocabulary.js";

export const unsupportedCondition: Rule = {
  code: "unsupported-condition",
  severity: "error",
  summary: "A condition is on an attribute that the permission does not take.",
  *check(context) {
    for (const misfit of misfits(context)) {
      if (misfit.refused && !misfit.operators)
        yield attributeProblem(misfit, misfit.permission ? "" : ", so it would restrict nothing");
    }
  },
};
