import { fill } from "../access/fill.js";
import type { Pattern, Test } from "../access/grant.js";
import { passes } from "../access/test.js";
import { VALUE_FORMS } from "../catalog/values.js";
import type { Condition, Value } from "../syntax/ast.js";

/** Whether a value has no placeholder, so that its text is what a request is compared with. */
export function isLiteral(value: Value): boolean {
  return value.parts.every((part) => part.kind === "text");
}

/** The value's own text, with its placeholders left out. */
export function literalText(value: Value): string {
  return value.parts.map((part) => (part.kind === "text" ? part.text : "")).join("");
}

export const NOBODY = { name: "", groups: [], environmentId: "" };
const tests = new WeakMap<Condition, Test | undefined>();

/** The test that the evaluator makes of a condition, unless a placeholder or an error leaves it open. */
export function testOf(condition: Condition): Test | undefined {
  if (tests.has(condition)) return tests.get(condition);
  const { attribute, operator, values } = condition;
  const form = VALUE_FORMS.get(attribute.text);
  const known =
    operator && values.length > 0 && values.every((value) => isLiteral(value) && (form?.accepts(value.text) ?? true));
  const test = known ? fill(condition, {}, NOBODY).test : undefined;
  tests.set(condition, test);
  return test;
}

/** The only strings that pass a condition, if they are known and can be listed. */
export function onlyValues(condition: Condition): readonly string[] | undefined {
  const test = testOf(condition);
  return test?.kind === "in" && !test.negated ? test.values : undefined;
}

/** What a test names, negated or not, as patterns. */
export function patternsOf(test: Test): readonly Pattern[] {
  if (test.kind === "match") return test.patterns;
  if (test.kind === "prefix") return [[test.prefix, ""]];
  return test.kind === "in" ? test.values.map((value) => [value]) : [];
}

/** False only if the string is known to fail. */
export function mayPass(condition: Condition, text: string): boolean {
  const test = testOf(condition);
  return test === undefined || passes(test, text);
}

export function valueKey(value: Value): string {
  return isLiteral(value) ? JSON.stringify(value.text) : JSON.stringify([value.text, value.parts]);
}

/** Equal for conditions that differ only in layout, quotes and the order of a list. */
export function conditionKey({ attribute, operator, values }: Condition): string {
  return `${attribute.text} ${operator?.kind} ${values.map(valueKey).sort()}`;
}
