import type { Budget } from "../evaluate/budget.js";
import type { ConfigurationFiles } from "../evaluate/configuration-files.js";
import type { Scope } from "../evaluate/scope.js";
import type { Expression } from "../syntax/ast.js";
import type { Value } from "../values/value.js";

/** What a function may use besides its arguments. */
export interface FunctionContext {
  readonly budget: Budget;
  readonly files: ConfigurationFiles;
  evaluate(expression: Expression, scope: Scope): Value;
}

/** The number of arguments has been checked, so a function may take apart as many as it requires. */
export type Arguments = readonly [Value, Value, Value, ...Value[]];

export interface FunctionDefinition {
  /** The exact number of arguments, or the least and the most. */
  arity: number | readonly [min: number, max: number];
  /**
   * How much of its arguments the function visits, which decides what a call costs. The default is `everything`. A
   * function whose result can be much larger than its arguments also pays for that result itself.
   */
  visits?: "nothing" | "elements" | "everything";
  /** May throw an EvaluationError, or the Unknown that keeps it from giving a result. See values/operands.ts. */
  run(args: Arguments, context: FunctionContext): Value;
}

export type FunctionTable = Readonly<Record<string, FunctionDefinition>>;

export function atLeast(count: number): FunctionDefinition["arity"] {
  return [count, Number.POSITIVE_INFINITY];
}
