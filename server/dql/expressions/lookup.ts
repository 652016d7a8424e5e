/** The function `lookup`. Its subquery runs once, before the first row, and its records are held in memory. */
import { bindArguments, invalidParameter, missingParameter } from "../check/arguments.js";
import { checkComparison } from "../check/comparison.js";
import type { Expression, ExpressionOf } from "../syntax/tree.js";
import { groupKey } from "../values/compare.js";
import { type Row, sizeOf } from "../values/value.js";
import type { CompileChild } from "./constants.js";
import { type CompiledExpression, Scope } from "./scope.js";
import { LOOKUP_FUNCTION } from "./special-functions.js";

export function compileLookup(
  call: ExpressionOf<"call">,
  scope: Scope,
  compile: CompileChild,
  compileInScope: (node: Expression, scope: Scope) => CompiledExpression,
): CompiledExpression {
  const { execution, query } = scope;
  const [table, source, target, order] = bindArguments(LOOKUP_FUNCTION, call).map(([node]) => node);
  if (table?.kind !== "subquery") throw invalidParameter("`lookup` takes a subquery in `[…]`.", (table ?? call).span);
  if (!source || !target) throw missingParameter("lookup", "`sourceField` and `lookupField`", call.span);
  // The order only tells Grail how to run the lookup, and cannot change its result.
  if (order && (order.kind !== "field" || !/^(?:auto|leftFirst|rightFirst)$/i.test(order.name)))
    throw invalidParameter("`executionOrder` must be one of auto, leftFirst, rightFirst.", order.span);
  const subquery = query.compileSubquery(table);
  const rightScope = new Scope(query, subquery.fields.copy());
  const [left, right] = [compile(source), compileInScope(target, rightScope)];
  checkComparison(left, right, source.span, execution);
  const [sourceKey, targetKey] = [left.evaluate, right.evaluate];
  const records = new Map<string, Row>();
  scope.preparations.push(() =>
    execution.forEach(rightScope.prepare(subquery.run()), (row) => {
      const value = targetKey(row);
      const key = groupKey(value);
      if (value === null || records.has(key)) return;
      execution.reserve(sizeOf(row) + key.length);
      records.set(key, row);
    }),
  );
  return { type: "record", evaluate: (row) => execution.checkSize(records.get(groupKey(sourceKey(row))) ?? null) };
}
