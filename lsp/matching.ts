/** Which names a condition fits, decided by the evaluator that enforces it. */

import { PailError } from "../server/core/errors.js";
import { fill, type Parameters } from "../server/policy/access/fill.js";
import { passes } from "../server/policy/access/test.js";
import type { Condition } from "../server/policy/syntax/ast.js";

const NOBODY = { name: "", groups: [], environmentId: "" };

/** Undefined where that depends on the user, on a template, or on a parameter that is not given. */
export function matcherOf(condition: Condition, parameters: Parameters = {}): ((name: string) => boolean) | undefined {
  if (condition.values.some(({ parts }) => parts.some(({ kind }) => kind === "global"))) return undefined;
  try {
    const { test } = fill(condition, parameters, NOBODY);
    return (name) => passes(test, name);
  } catch (error) {
    if (error instanceof PailError) return undefined;
    throw error;
  }
}
