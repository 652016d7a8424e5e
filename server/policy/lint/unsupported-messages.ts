/** Words the findings for the conditions that unsupported-conditions.ts finds. */
import { GLOBAL_ATTRIBUTES } from "../catalog/catalog.js";
import type { Target } from "../catalog/target.js";
import { didYouMean, formatList, truncateName } from "./message-text.js";
import type { Violation } from "./rule.js";
import type { UnsupportedCondition } from "./unsupported-conditions.js";

/** What a name that the catalogue lacks means for a text that is deployed to Grail. */
export const REJECTED_BY_DYNATRACE =
  "Dynatrace will reject this when it is applied, unless Pail's catalogue is out of date.";

/** For a text that is deployed to Grail, ends the message with what Dynatrace will do. */
export function withRejectionNote(violation: Violation, target: Target): Violation {
  return target === "grail" ? { ...violation, message: `${violation.message} ${REJECTED_BY_DYNATRACE}` } : violation;
}

/** `consequence` is empty, or a clause to end the first sentence with, such as ", so it would restrict nothing". */
export function attributeViolation(
  { condition, permission, attributes }: UnsupportedCondition,
  consequence: string,
): Violation {
  const { attribute } = condition;
  const { advice, fix } = didYouMean(attribute, [...attributes.keys(), ...GLOBAL_ATTRIBUTES.keys()]);
  const supported = attributes.size > 0 ? formatList([...attributes.keys()], "and", 14) : "only global: conditions";
  const message = permission
    ? `${permission} takes no condition on ${truncateName(attribute.text)}${consequence}.${advice || ` It takes ${supported}.`}`
    : `No permission takes ${truncateName(attribute.text)}${consequence}.${advice}`;
  return { span: attribute.span, message, fix };
}

export function operatorViolation(
  { condition, permission, operators = [] }: UnsupportedCondition,
  consequence: string,
): Violation {
  const { attribute, operator, span } = condition;
  const subject =
    permission && !GLOBAL_ATTRIBUTES.has(attribute.text) ? `${permission} does not take` : "No permission takes";
  return {
    span: operator?.span ?? span,
    message: `${subject} ${operator?.kind} for ${attribute.text}${consequence}. Use ${formatList(operators, "or", 9)}.`,
  };
}
