import { FieldSet } from "../check/field-set.js";
import { findAggregateFunction } from "../check/signatures.js";
import type { Batches } from "../execution.js";
import type { Accumulator } from "../functions/definition.js";
import type { Value } from "../values/value.js";
import { ACCUMULATOR_BYTES, AggregateCall } from "./aggregate-call.js";
import type { ProcessingCommand, Stage } from "./command.js";
import { compileKeys, compileResultStage, Groups } from "./grouping.js";

export const SUMMARIZE: ProcessingCommand = {
  name: "summarize",
  description: "Computes aggregates, over all records or for each group in `by`.",
  options: ["by"],
  compile(options, scope) {
    const { execution } = scope;
    const keys = compileKeys(options, scope);
    const aggregates: AggregateCall[] = [];
    const resultStage = compileResultStage(options, scope, keys, (call) => {
      const definition = findAggregateFunction(call.name);
      if (!definition) return undefined;
      aggregates.push(new AggregateCall(definition, call, scope));
      return aggregates.at(-1);
    });
    const stateBytes = aggregates.length * ACCUMULATOR_BYTES;
    const groupStage: Stage = {
      fields: new FieldSet(true),
      reads: scope.reads,
      replacesFields: true,
      operation: {
        kind: "grouping",
        keys: keys.map(({ expression }) => expression),
        aggregates,
        finish(computed) {
          const groups = new Groups<Value[]>(keys, execution, stateBytes, () => []);
          for (const group of computed) groups.stateOf(group.keys).push(...group.results);
          return groups.rows((results) => results);
        },
      },
      async *run(input): Batches {
        const groups = new Groups(keys, execution, stateBytes, () =>
          aggregates.map((aggregate) => aggregate.createAccumulator()),
        );
        // Without `by`, there is one group even if there are no records.
        const onlyGroup = keys.length === 0 ? groups.stateOf([]) : undefined;
        await execution.forEach(scope.prepare(input), (row) => {
          const accumulators = onlyGroup ?? groups.stateOfRow(row);
          for (let index = 0; index < aggregates.length; index++)
            aggregates[index]?.add(accumulators[index] as Accumulator, row);
        });
        yield* groups.rows((accumulators) => accumulators.map((accumulator) => accumulator.result()));
      },
    };
    return [groupStage, resultStage];
  },
};
