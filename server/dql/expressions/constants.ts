import type { Expression } from "../syntax/tree.js";
import { typeOf, type Value } from "../values/value.js";
import type { CompiledExpression } from "./scope.js";

/** Compiles a part of the current expression. */
export type CompileChild = (node: Expression) => CompiledExpression;

export function constant(value: Value): CompiledExpression {
  return { evaluate: () => value, type: typeOf(value), constant: value };
}

/** Evaluates the expression at once if all its operands are constants. */
export function fold(operands: readonly CompiledExpression[], expression: CompiledExpression): CompiledExpression {
  return operands.every((operand) => operand.constant !== undefined)
    ? constant(expression.evaluate(new Map()))
    : expression;
}
