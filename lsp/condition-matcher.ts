import { PailError } from "../server/core/errors.js";
import { fill, type Parameters } from "../server/policy/access/fill.js";
import { passes } from "../server/policy/access/test.js";
import type { Condition } from "../server/policy/syntax/ast.js";

const ANONYMOUS_USER = { name: "", groups: [], environmentId: "" };

/**
 * Returns a function that tells whether a name satisfies a condition. It uses the evaluator that enforces policies, so
 * the editor and the server agree. Returns undefined if the answer depends on the user, on a template, or on a
 * parameter that is not given.
 */
export function conditionMatcher(
  condition: Condition,
  parameters: Parameters = {},
): ((name: string) => boolean) | undefined {
  if (condition.values.some(({ parts }) => parts.some(({ kind }) => kind === "global"))) return undefined;
  try {
    const { test } = fill(condition, parameters, ANONYMOUS_USER);
    return (name) => passes(test, name);
  } catch (error) {
    if (error instanceof PailError) return undefined;
    throw error;
  }
}
