/**
 * Iterative expressions. In `a[] * b[] + 1`, each `[]` adds its array to the expression's Iteration. The whole
 * expression is then evaluated once for each position, and the results form an array.
 */
import { invalidParameter } from "../check/arguments.js";
import type { ExpressionOf } from "../syntax/tree.js";
import { isArray, sizeOf, type Value } from "../values/value.js";
import type { CompileChild } from "./constants.js";
import { type CompiledExpression, type Iteration, requireType, type Scope } from "./scope.js";

/** Compiles an expression that may hold `[]`. If it does, it gives null unless all its arrays have the same length. */
export function withIteration(scope: Scope, compile: () => CompiledExpression): CompiledExpression {
  const outer = scope.iteration;
  const iteration: Iteration = { sources: [], arrays: [], index: 0 };
  scope.iteration = iteration;
  const body = compile();
  scope.iteration = outer;
  if (iteration.sources.length === 0) return body;
  const { execution } = scope;
  return {
    type: "array",
    isIterative: true,
    evaluate(row) {
      const arrays = iteration.sources.map((source) => source(row));
      if (!arrays.every(isArray)) return null;
      const length = arrays[0]?.length ?? 0;
      if (arrays.some((array) => array.length !== length)) return null;
      iteration.arrays = arrays;
      const results: Value[] = [];
      let bytes = 0;
      for (
        iteration.index = 0;
        iteration.index < length && bytes <= execution.limits.dqlValueBytes;
        iteration.index++
      ) {
        execution.step();
        const result = body.evaluate(row);
        bytes += sizeOf(result);
        results.push(result);
      }
      return execution.checkSize(results);
    },
  };
}

/** Compiles `target[]`, which gives the element at the current position. */
export function compileElement(node: ExpressionOf<"iterate">, scope: Scope, compile: CompileChild): CompiledExpression {
  const { iteration } = scope;
  if (!iteration) throw invalidParameter("An iterative expression is not allowed here.", node.span);
  const target = withIteration(scope, () => compile(node.target));
  if (target.isIterative)
    throw invalidParameter("Iterative expressions cannot be nested. Wrap the inner one in `iCollectArray`.", node.span);
  requireType(target, ["array"], "The value before `[]`", node.target.span);
  const position = iteration.sources.push(target.evaluate) - 1;
  return { evaluate: () => iteration.arrays[position]?.[iteration.index] ?? null };
}
