/** Values that name a table, a bucket or a fieldset. */
import { canonicalBucketName } from "../catalog/buckets.js";
import type { Condition, Operator, Value } from "../syntax/ast.js";
import { isLiteral, literalText, mayPass } from "./values.js";

interface Named {
  value: Value;
  operator: Operator;
  condition: Condition;
}

/** Without those that `literal-star` reports. */
export function* valuesOf(conditions: readonly Condition[], attribute: string): Iterable<Named> {
  for (const condition of conditions) {
    const operator = condition.operator?.kind;
    if (condition.attribute.text !== attribute || !operator) continue;
    for (const value of condition.values)
      if (operator === "MATCH" || !literalText(value).includes("*")) yield { value, operator, condition };
  }
}

/** The values that fit none of the names. Negated or not, such a value does nothing. */
export function* namesNone(
  conditions: readonly Condition[],
  attribute: string,
  names: readonly string[],
): Iterable<Named> {
  for (const named of valuesOf(conditions, attribute)) {
    const { value, operator, condition } = named;
    const kind = operator === "MATCH" ? "MATCH" : operator.endsWith("STARTSWITH") ? "STARTSWITH" : "=";
    const alone: Condition = { ...condition, operator: { kind, span: value.span }, values: [value] };
    if (isLiteral(value) && !names.some((name) => mayPass(alone, name))) yield named;
  }
}

export function canBeBucketName(value: Value, operator: Operator): boolean {
  const text = canonicalBucketName(literalText(value));
  if (!/^[a-z0-9_*-]*$/.test(text)) return false;
  if (!isLiteral(value)) return true;
  const whole = !operator.endsWith("STARTSWITH") && !text.includes("*");
  return /^([a-z*]|$)/.test(text) && text.replaceAll("*", "").length <= 100 && (!whole || text.length >= 3);
}
