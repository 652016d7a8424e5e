import { PailError } from "../server/core/errors.js";
import { type BindingParameters, fillCondition } from "../server/policy/access/fill.js";
import { matchesTest } from "../server/policy/access/match.js";
import type { Condition } from "../server/policy/syntax/ast.js";

const ANONYMOUS_USER = { name: "", groups: [], environmentId: "" };

/**
 * Returns a function that tells whether a name satisfies a condition. It uses the evaluator that enforces policies, so
 * the editor and the server agree. Returns undefined if the answer depends on the user, on a template, or on a
 * parameter that is not given.
 */
export function conditionMatcher(
  condition: Condition,
  parameters: BindingParameters = {},
): ((name: string) => boolean) | undefined {
  if (condition.values.some(({ parts }) => parts.some(({ kind }) => kind === "global"))) return undefined;
  try {
    const { test } = fillCondition(condition, parameters, ANONYMOUS_USER);
    return (name) => matchesTest(test, name);
  } catch (error) {
    if (error instanceof PailError) return undefined;
    throw error;
  }
}
