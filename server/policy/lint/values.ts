/** Works out which strings a condition matches. It uses the evaluator's own tests, so the two cannot disagree. */
import { fillCondition } from "../access/fill.js";
import type { Pattern, ValueTest } from "../access/grant.js";
import { matchesTest } from "../access/match.js";
import { VALUE_FORMATS } from "../catalog/values.js";
import type { Condition, ConditionValue } from "../syntax/ast.js";

/** Whether a value has no placeholder, so that its text is what a request is compared with. */
export function isLiteral(value: ConditionValue): boolean {
  return value.parts.every((part) => part.kind === "text");
}

/** The value's own text, with its placeholders left out. */
export function literalText(value: ConditionValue): string {
  return value.parts.map((part) => (part.kind === "text" ? part.text : "")).join("");
}

/** Stands in for the user when a condition has no `${global:…}` placeholder, so that the user does not matter. */
export const EMPTY_SUBJECT = { name: "", groups: [], environmentId: "" };
/** Rules that compare every pair of conditions ask for the same test many times. */
const testCache = new WeakMap<Condition, ValueTest | undefined>();

/** Returns the evaluator's test for a condition, or undefined if a placeholder or an error makes it unknown. */
export function constantTest(condition: Condition): ValueTest | undefined {
  if (testCache.has(condition)) return testCache.get(condition);
  const { attribute, operator, values } = condition;
  const format = VALUE_FORMATS.get(attribute.text);
  const isConstant =
    operator && values.length > 0 && values.every((value) => isLiteral(value) && (format?.accepts(value.text) ?? true));
  const test = isConstant ? fillCondition(condition, {}, EMPTY_SUBJECT).test : undefined;
  testCache.set(condition, test);
  return test;
}

/** Returns all the strings that a condition matches, if it is an `=` or an `IN` with literal values. */
export function enumeratedValues(condition: Condition): readonly string[] | undefined {
  const test = constantTest(condition);
  return test?.kind === "in" && !test.negated ? test.values : undefined;
}

/**
 * Expresses a test's values as patterns, ignoring any negation. A pattern is the list of texts between its wildcards,
 * so the prefix `a` becomes `["a", ""]`, which means `a*`.
 */
export function testAsPatterns(test: ValueTest): readonly Pattern[] {
  if (test.kind === "match") return test.patterns;
  if (test.kind === "prefix") return [[test.prefix, ""]];
  return test.kind === "in" ? test.values.map((value) => [value]) : [];
}

/** Whether a condition may match a string. It returns true if the condition's test is unknown. */
export function mayMatch(condition: Condition, text: string): boolean {
  const test = constantTest(condition);
  return test === undefined || matchesTest(test, text);
}

/** Returns a key that is equal for equal values. A placeholder and its escaped, literal spelling get different keys. */
export function valueKey(value: ConditionValue): string {
  return isLiteral(value) ? JSON.stringify(value.text) : JSON.stringify([value.text, value.parts]);
}

/** Returns a key that is equal for conditions that differ only in layout, quotes or the order of a list. */
export function conditionKey({ attribute, operator, values }: Condition): string {
  return `${attribute.text} ${operator?.kind} ${values.map(valueKey).sort()}`;
}
