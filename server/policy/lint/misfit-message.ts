import { GLOBAL_ATTRIBUTES } from "../catalog/catalog.js";
import type { Problem } from "./rule.js";
import { didYouMean, listed, shown } from "./spelling.js";
import type { Misfit } from "./vocabulary.js";

export function attributeProblem({ condition, permission, attributes }: Misfit, consequence: string): Problem {
  const { attribute } = condition;
  const { advice, fix } = didYouMean(attribute, [...attributes.keys(), ...GLOBAL_ATTRIBUTES.keys()]);
  const takes = attributes.size > 0 ? listed([...attributes.keys()], "and", 14) : "only global: conditions";
  const message = permission
    ? `${permission} takes no condition on ${shown(attribute.text)}${consequence}.${advice || ` It takes ${takes}.`}`
    : `No permission takes ${shown(attribute.text)}${consequence}.${advice}`;
  return { span: attribute.span, message, fix };
}

export function operatorProblem({ condition, permission, operators = [] }: Misfit, consequence: string): Problem {
  const { attribute, operator, span } = condition;
  const subject =
    permission && !GLOBAL_ATTRIBUTES.has(attribute.text) ? `${permission} does not take` : "No permission takes";
  return {
    span: operator?.span ?? span,
    message: `${subject} ${operator?.kind} for ${attribute.text}${consequence}. Use ${listed(operators, "or", 9)}.`,
  };
}
