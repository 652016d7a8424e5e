import { bindArguments, invalidParameter } from "../check/arguments.js";
import { withSpan } from "../errors.js";
import type { Execution } from "../execution.js";
import { CallArguments } from "../expressions/calls.js";
import { compileExpression } from "../expressions/compile.js";
import type { Scope } from "../expressions/scope.js";
import type { Accumulator, AggregateFunction } from "../functions/definition.js";
import type { Expression, ExpressionOf } from "../syntax/tree.js";
import { isArray, type Row, type TypeName, type Value } from "../values/value.js";

/** The estimated size of an accumulator, without what it reserves itself. */
export const ACCUMULATOR_BYTES = 256;

/** A compiled call of an aggregate, such as `percentile(duration, 95)`. */
export class AggregateCall {
  readonly name: string;
  readonly type: TypeName | undefined;
  readonly args: Expression[][];
  /** The call aggregates arrays position by position, as `sum(a[])` does. */
  readonly isIterative: boolean;
  readonly createAccumulator: () => Accumulator;
  readonly #arguments: CallArguments;
  readonly #takesNulls: boolean;

  constructor(definition: AggregateFunction, call: ExpressionOf<"call">, scope: Scope) {
    this.name = definition.name;
    this.type = definition.returns;
    this.#takesNulls = definition.takesNulls === true;
    this.args = bindArguments(definition, call);
    this.#arguments = new CallArguments(definition, call, (node) => compileExpression(node, scope));
    this.isIterative = this.#arguments.compiled[0]?.isIterative === true;
    const create = withSpan(call.span, () => definition.prepare(this.#arguments.constants, scope.execution));
    if (this.#arguments.compiled.slice(1).some((argument) => argument?.isIterative))
      throw invalidParameter(`Only the first argument of \`${this.name}\` can be iterative.`, call.span);
    this.createAccumulator = this.isIterative ? () => this.#byPosition(create, scope.execution) : create;
  }

  add(accumulator: Accumulator, row: Row): void {
    if (!this.#arguments.evaluate(row)) return;
    const { values } = this.#arguments;
    const [value = true] = values;
    if (value !== null || this.#takesNulls) accumulator.add(value, values);
  }

  #byPosition(create: () => Accumulator, execution: Execution): Accumulator {
    const accumulators: Accumulator[] = [];
    return {
      add: (array, args) => {
        if (!isArray(array)) return;
        while (accumulators.length < array.length) {
          execution.reserve(ACCUMULATOR_BYTES);
          accumulators.push(create());
        }
        for (const [index, element] of array.entries())
          if (element === null ? this.#takesNulls : this.#arguments.accepts(0, element))
            accumulators[index]?.add(element, args);
      },
      result: (): Value => (accumulators.length > 0 ? accumulators.map((accumulator) => accumulator.result()) : null),
    };
  }
}
