import { operatorProblem } from "../misfit-message.js";
import type { Rule } from "../rule.js";
import { misfits } from "../vocabulary.js";

export const unsupportedOperator: Rule = {
  code: "unsupported-operator",
  severity: "error",
  summary: "A condition has an operator that its attribute does not take.",
  *check(context) {
    for (const misfit of misfits(context)) {
      if (misfit.refused && misfit.operators) yield operatorProblem(misfit, "");
    }
  },
};
