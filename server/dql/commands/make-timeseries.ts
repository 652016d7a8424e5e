import { invalidParameter, Options } from "../check/arguments.js";
import { FieldSet } from "../check/field-set.js";
import { findAggregateFunction } from "../check/signatures.js";
import type { Batches } from "../execution.js";
import { compileExpression } from "../expressions/compile.js";
import { type Evaluate, requireType, type Scope } from "../expressions/scope.js";
import type { Accumulator } from "../functions/definition.js";
import type { ExpressionOf } from "../syntax/tree.js";
import { earlierOf, laterOf, NANOS_PER_UNIT } from "../values/time.js";
import { type Row, Timeframe, Timestamp, type Value } from "../values/value.js";
import { ACCUMULATOR_BYTES, AggregateCall } from "./aggregate-call.js";
import type { GroupingOperation, ProcessingCommand, Stage } from "./command.js";
import { compileKeys, compileResultStage, Groups } from "./grouping.js";
import { booleanOption, timeframeOption } from "./options.js";
import {
  SERIES_AGGREGATE_OPTIONS,
  SERIES_FIELDS,
  SERIES_OPTIONS,
  SeriesFormat,
  type Slots,
  slotBounds,
  slotsOption,
} from "./series.js";

/** The aggregates that give a number, and can therefore be the points of a series. */
const NUMERIC_AGGREGATE = /^(sum|avg|min|max|count.*|median|percentile|percentRank|stddev|variance)$/;

interface SeriesAggregate {
  call: AggregateCall;
  format: SeriesFormat;
}

export const MAKE_TIMESERIES: ProcessingCommand = {
  name: "makeTimeseries",
  description: "Computes aggregates for each slot of time, and gives one record of arrays for each group in `by`.",
  options: [...SERIES_OPTIONS, "time", "spread"],
  compile(options, scope, inherited) {
    const { execution } = scope;
    const keys = compileKeys(options, scope);
    const timeOf = compileTime(options, scope);
    const divide = slotsOption(options, scope, NANOS_PER_UNIT.s);
    const timeframe = timeframeOption(options, scope, inherited) ?? inherited;
    const fixedSlots = timeframe && divide(timeframe);
    const isNeverEmpty = booleanOption(options, "nonempty", scope);

    const aggregates: SeriesAggregate[] = [];
    /** For each result: how to make it from a function that gives the value of an aggregate in a slot. */
    const results: ((slots: Slots, valueAt: (aggregate: number, slot: number) => Value | undefined) => Value)[] = [];
    const resultStage = compileResultStage(options, scope, [...SERIES_FIELDS, ...keys], (call) => {
      const bounds = slotBounds(call);
      if (bounds) {
        results.push(bounds);
        return { type: "array" };
      }
      const aggregate = compileAggregate(call, scope);
      if (!aggregate) return undefined;
      if (options.get("spread") && aggregate.call.name !== "count" && aggregate.call.name !== "countIf")
        throw invalidParameter("`spread` can only be used with `count` and `countIf`.", call.nameSpan);
      const index = aggregates.push(aggregate) - 1;
      results.push((slots, valueAt) => aggregate.format.result(slots, (slot) => valueAt(index, slot)));
      return { type: aggregate.format.isScalar ? "double" : "array" };
    });

    /** Each group holds, for each aggregate, a sparse array with an item for each slot that has records. */
    const createGroups = <Item>(slots: Slots): Groups<Item[][]> =>
      new Groups(keys, execution, results.length * slots.count * 16, () => aggregates.map(() => []));
    function rowsOf<Item>(
      groups: Groups<Item[][]>,
      slots: Slots,
      resultOf: (item: Item | undefined) => Value | undefined,
    ): Batches {
      if (isNeverEmpty && groups.size === 0) groups.stateOf(keys.map(() => null));
      return groups.rows(
        (state) => results.map((result) => result(slots, (aggregate, slot) => resultOf(state[aggregate]?.[slot]))),
        slots.leadingFields,
      );
    }

    const isPlain =
      !options.get("time") && !options.get("spread") && aggregates.every(({ format }) => !format.isScalar);
    const operationOf = (slots: Slots): GroupingOperation => ({
      kind: "grouping",
      keys: keys.map(({ expression }) => expression),
      aggregates: aggregates.map(({ call }) => call),
      slots,
      finish(computed) {
        const groups = createGroups<Value>(slots);
        for (const group of computed) {
          for (const [index, values] of groups.stateOf(group.keys).entries())
            values[slots.indexOf(group.time ?? 0n)] = group.results[index] ?? null;
        }
        return rowsOf(groups, slots, (value) => value);
      },
    });

    const groupStage: Stage = {
      fields: new FieldSet(true),
      reads: scope.reads,
      replacesFields: true,
      operation: fixedSlots && isPlain ? operationOf(fixedSlots) : undefined,
      async *run(stream): Batches {
        // After `data` there is no timeframe, so the series covers the records.
        const held = fixedSlots ? undefined : await execution.collect(scope.prepare(stream));
        const slots = fixedSlots ?? divide(extentOf((held ?? []).map(timeOf)) ?? execution.defaultTimeframe);
        const groups = createGroups<Accumulator>(slots);
        await execution.forEach(held ? [held] : scope.prepare(stream), (row) => {
          const [first, last] = slotRange(timeOf(row), slots);
          if (first < 0) return;
          const state = groups.stateOfRow(row);
          for (const [index, { call, format }] of aggregates.entries()) {
            const accumulators = state[index] as Accumulator[];
            for (let slot = format.isScalar ? 0 : first; slot <= (format.isScalar ? 0 : last); slot++) {
              if (!accumulators[slot]) execution.reserve(ACCUMULATOR_BYTES);
              accumulators[slot] ??= call.createAccumulator();
              call.add(accumulators[slot] as Accumulator, row);
            }
          }
        });
        yield* rowsOf(groups, slots, (accumulator) => accumulator?.result());
      },
    };
    return [groupStage, resultStage];
  },
};

function compileAggregate(call: ExpressionOf<"call">, scope: Scope): SeriesAggregate | undefined {
  const definition = findAggregateFunction(call.name);
  if (!definition) return undefined;
  if (!NUMERIC_AGGREGATE.test(definition.name))
    throw invalidParameter(`\`${definition.name}\` cannot make a series, whose points are numbers.`, call.nameSpan);
  const options = new Options(definition.name, call.span, call.args, SERIES_AGGREGATE_OPTIONS, true);
  // Elsewhere `min` and `max` take any type. Here they skip what cannot be a point, as `sum` does.
  const isExtreme = definition.name === "min" || definition.name === "max";
  const parameters = isExtreme
    ? [{ name: "expression", types: ["long", "double", "duration"] as const }]
    : definition.parameters;
  const aggregate = new AggregateCall({ ...definition, parameters }, { ...call, args: options.positional }, scope);
  if (aggregate.isIterative)
    throw invalidParameter("An iterative expression cannot make a series. Use `expand` first.", call.span);
  return { call: aggregate, format: new SeriesFormat(options, scope) };
}

/** Compiles what places a record in time: an instant, or with `spread` a timeframe. */
function compileTime(options: Options, scope: Scope): Evaluate {
  const [time, spread] = [options.value("time"), options.value("spread")];
  if (time && spread) throw invalidParameter("Give either `time` or `spread`.", spread.span);
  const fallback = ["timestamp", "start_time"].find((name) => scope.fields.mayHave(name)) ?? "timestamp";
  const node = time ?? spread ?? { kind: "field", name: fallback, span: options.span };
  const compiled = compileExpression(node, scope);
  requireType(compiled, spread ? ["timeframe"] : ["timestamp", "timeframe"], "The time of a record", node.span);
  if (spread) return compiled.evaluate;
  if (!time) scope.reads.add("start_time");
  return (row: Row) => {
    const value = compiled.evaluate(row) ?? (time ? null : (row.get("start_time") ?? null));
    return value instanceof Timeframe ? new Timestamp(value.start) : value;
  };
}

/** The first and the last slot in which a record counts. The first is negative if there is none. */
function slotRange(time: Value, slots: Slots): [first: number, last: number] {
  if (time instanceof Timestamp) {
    const index = slots.indexOf(time.nanos);
    return [index, index];
  }
  if (!(time instanceof Timeframe) || time.end < time.start) return [-1, -1];
  const lastInstant = time.end > time.start ? time.end - 1n : time.end;
  if (lastInstant < slots.start) return [-1, -1];
  return [
    time.start < slots.start ? 0 : slots.indexOf(time.start),
    lastInstant >= slots.end ? slots.count - 1 : slots.indexOf(lastInstant),
  ];
}

function extentOf(times: readonly Value[]): Timeframe | undefined {
  let extent: Timeframe | undefined;
  for (const time of times) {
    const range = time instanceof Timestamp ? new Timeframe(time.nanos, time.nanos + 1n) : time;
    if (!(range instanceof Timeframe)) continue;
    const { start, end } = extent ?? range;
    extent = new Timeframe(earlierOf(range.start, start), laterOf(range.end, end));
  }
  return extent;
}
