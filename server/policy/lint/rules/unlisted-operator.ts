import { operatorProblem } from "../misfit-message.js";
import type { Rule } from "../rule.js";
import { misfits } from "../vocabulary.js";

export const unlistedOperator: Rule = {
  code: "unlisted-operator",
  severity: "warning",
  summary: "The catalogue does not list an operator for another service's permission.",
  *check(context) {
    for (const misfit of misfits(context)) {
      if (!misfit.refused && misfit.operators) yield operatorProblem(misfit, ", as far as the catalogue knows");
    }
  },
};
