/** Finds and checks the values that name a table, a bucket or a fieldset. */
import { canonicalBucketName } from "../catalog/buckets.js";
import type { Condition, ConditionValue, Operator } from "../syntax/ast.js";
import { isLiteral, literalText, mayMatch } from "./values.js";

interface AttributeValue {
  value: ConditionValue;
  operator: Operator;
  condition: Condition;
}

/**
 * Yields each value that the conditions compare an attribute with. It skips values that have a `*` outside MATCH,
 * because the rule `literal-star` already reports those.
 */
export function* valuesForAttribute(conditions: readonly Condition[], attribute: string): Iterable<AttributeValue> {
  for (const condition of conditions) {
    const operator = condition.operator?.kind;
    if (condition.attribute.text !== attribute || !operator) continue;
    for (const value of condition.values)
      if (operator === "MATCH" || !literalText(value).includes("*")) yield { value, operator, condition };
  }
}

/** Yields the literal values that match none of `names`. Such a value has no effect, whether or not it is negated. */
export function* valuesMatchingNoName(
  conditions: readonly Condition[],
  attribute: string,
  names: readonly string[],
): Iterable<AttributeValue> {
  for (const candidate of valuesForAttribute(conditions, attribute)) {
    const { value, operator, condition } = candidate;
    const kind = singleValueOperator(operator);
    const positiveCondition: Condition = { ...condition, operator: { kind, span: value.span }, values: [value] };
    if (isLiteral(value) && !names.some((name) => mayMatch(positiveCondition, name))) yield candidate;
  }
}

/** The operator that tests one value in the same way as `operator` does, but without negation. */
function singleValueOperator(operator: Operator): Operator {
  if (operator === "MATCH") return "MATCH";
  return operator.endsWith("STARTSWITH") ? "STARTSWITH" : "=";
}

/** Whether any valid bucket name could match the value, which may be a whole name, a prefix or a pattern. */
export function canBeBucketName(value: ConditionValue, operator: Operator): boolean {
  const text = canonicalBucketName(literalText(value));
  if (!/^[a-z0-9_*-]*$/.test(text)) return false;
  if (!isLiteral(value)) return true;
  const isWholeName = !operator.endsWith("STARTSWITH") && !text.includes("*");
  return /^([a-z*]|$)/.test(text) && text.replaceAll("*", "").length <= 100 && (!isWholeName || text.length >= 3);
}
