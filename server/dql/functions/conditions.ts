/** Functions that test for null, and that choose between values. */
import { groupKey } from "../values/compare.js";
import { isArray, type Value } from "../values/value.js";
import type { ScalarFunction } from "./definition.js";
import { ANY_VALUE } from "./parameters.js";

function predicate(name: string, what: string, test: (value: Value) => boolean): ScalarFunction {
  return {
    name,
    description: `Tests whether a value is ${what}. The result is never null.`,
    parameters: [ANY_VALUE],
    returns: "boolean",
    call: ([value = null]) => test(value),
  };
}

/** Returns a test for being equal to one of the values, or to an element of one that is an array. */
function membershipTest(haystack: readonly Value[]): (value: Value) => boolean {
  const strings = new Set<string>();
  const otherKeys = new Set<string>();
  for (const entry of haystack)
    for (const value of isArray(entry) ? entry : [entry]) {
      if (typeof value === "string") strings.add(value);
      else if (value !== null && !Number.isNaN(value)) otherKeys.add(groupKey(value));
    }
  return (value) => (typeof value === "string" ? strings.has(value) : otherKeys.has(groupKey(value)));
}

export const CONDITION_FUNCTIONS: readonly ScalarFunction[] = [
  {
    name: "if",
    description: "Gives `then` if the condition is true. Otherwise it gives `else`, or null without one.",
    parameters: [{ name: "condition" }, { name: "then" }, { name: "else", optional: true }],
    call: ([condition, ifTrue, otherwise]) => (condition === true ? ifTrue : otherwise) ?? null,
  },
  {
    name: "coalesce",
    description: "Gives the first value that is not null.",
    parameters: [{ name: "expression", repeated: true }],
    call: ([values]) => (values as Value[]).find((value) => value !== null) ?? null,
  },
  {
    name: "in",
    description: "Tests whether a value, or any element of an array, is among the given values or arrays.",
    parameters: [{ name: "needle" }, { name: "haystack", repeated: true }],
    returns: "boolean",
    prepare([, constant]) {
      const constantTest = isArray(constant) ? membershipTest(constant) : undefined;
      return ([needle = null, haystack]) => {
        if (needle === null) return null;
        const test = constantTest ?? membershipTest(haystack as Value[]);
        return isArray(needle) ? needle.some(test) : test(needle);
      };
    },
  },
  predicate("isNull", "null", (value) => value === null),
  predicate("isNotNull", "not null", (value) => value !== null),
  predicate("isTrueOrNull", "true or null", (value) => value === true || value === null),
  predicate("isFalseOrNull", "false or null", (value) => value === false || value === null),
];
