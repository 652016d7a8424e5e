/**
 * `timeseries` aggregates in two steps. First, the measurements of each series in each slot are rolled up into one
 * value. Then the values of the series in a group are combined. `sum(cpu, rollup: avg), by: {host}` averages each
 * series over the slot, and adds up the averages of a host's series.
 */
import { quoted } from "../../core/errors.js";
import type { Filter } from "../../query/filter.js";
import { invalidParameter, Options, plainValue } from "../check/arguments.js";
import { FieldSet } from "../check/field-set.js";
import { findAggregateFunction } from "../check/signatures.js";
import { DqlError, notSupported } from "../errors.js";
import type { Batches, Execution } from "../execution.js";
import { compileCondition, constantOf } from "../expressions/compile.js";
import { type Evaluate, Scope } from "../expressions/scope.js";
import { scanRequestOf, scanRows } from "../plan/rows.js";
import type { ExpressionOf } from "../syntax/tree.js";
import { sortOrder } from "../values/compare.js";
import { NANOS_PER_UNIT } from "../values/time.js";
import { type Row, Timeframe, type Timestamp, type Value } from "../values/value.js";
import { runStages, type StartingCommand } from "./command.js";
import { compileKeys, compileResultStage, Groups } from "./grouping.js";
import { type Measurement, MeasurementReader, seriesIdOf } from "./metric-points.js";
import { booleanOption, bucketsOption, durationOption, keywordOption, timeframeOption } from "./options.js";
import {
  SERIES_AGGREGATE_OPTIONS,
  SERIES_FIELDS,
  SERIES_OPTIONS,
  SeriesFormat,
  slotBounds,
  slotsOption,
} from "./series.js";
import { sortWithPauses } from "./sort.js";

const METRICS_TABLE = "metrics";
const AGGREGATES = ["sum", "avg", "min", "max", "count", "median", "percentile"];
const ROLLUPS = ["min", "max", "sum", "avg", "total"] as const;
/** How long before the timeframe points are read, so that a counter has a total to start from. */
const LOOKBACK = 15n * NANOS_PER_UNIT.m;

interface MetricAggregate {
  call: ExpressionOf<"call">;
  name: string;
  metric: string;
  rollup?: (typeof ROLLUPS)[number];
  percentile: number;
  filter?: Evaluate;
  format: SeriesFormat;
}

/** For one aggregate of one group: the merged measurement of each series, in each slot that has any. */
type SlotMeasurements = Map<number, Measurement>[];

export const TIMESERIES: StartingCommand = {
  name: "timeseries",
  description:
    "Reads metrics, and gives one record of arrays for each group in `by`, as in `timeseries avg(cpu.usage)`.",
  starts: true,
  options: [...SERIES_OPTIONS, "filter", "shift", "union", "bucket"],
  compile(options, outerScope) {
    const { execution, query } = outerScope;
    const scope = new Scope(query, new FieldSet(true));
    query.objects.add(METRICS_TABLE);
    const keys = compileKeys(options, scope);
    const filter = filterOption(options, scope);
    const timeframe = timeframeOption(options, outerScope) ?? execution.defaultTimeframe;
    const slots = slotsOption(options, outerScope, NANOS_PER_UNIT.m)(timeframe);
    const shift = durationOption(options, "shift", outerScope) ?? 0n;
    const buckets = bucketsOption(options, outerScope);
    const isUnion = booleanOption(options, "union", outerScope);
    const isNeverEmpty = booleanOption(options, "nonempty", outerScope);

    const aggregates: MetricAggregate[] = [];
    const results: ((state: SlotMeasurements[]) => Value)[] = [];
    const resultStage = compileResultStage(options, scope, [...SERIES_FIELDS, ...keys], (call) => {
      const bounds = slotBounds(call);
      if (bounds) {
        results.push(() => bounds(slots));
        return { type: "array" };
      }
      const aggregate = compileAggregate(call, scope);
      if (!aggregate) return undefined;
      const index = aggregates.push(aggregate) - 1;
      results.push((state) =>
        aggregate.format.result(slots, (slot) =>
          combine(aggregate, [...(state[index]?.[slot]?.values() ?? [])], execution),
        ),
      );
      return { type: aggregate.format.isScalar ? "double" : "array" };
    });

    async function* pointsInOrder(range: Timeframe): Batches {
      if (!(await execution.source.kindOf(METRICS_TABLE)))
        throw new DqlError("UNKNOWN_DATA_OBJECT", "There is no table of metrics.", options.span, {
          name: METRICS_TABLE,
        });
      const metrics = aggregates.map(({ metric }) => metric);
      const request = scanRequestOf({ object: METRICS_TABLE, kind: "table", timeframe: range, buckets });
      const byKey: Filter = { kind: "field", field: "metric.key", test: { kind: "in", values: metrics } };
      if (execution.source.pushdown)
        return yield* scanRows({ ...request, filter: byKey, order: "OLDEST_FIRST" }, scope.reads, execution);
      const points = execution.transform(scanRows(request, scope.reads, execution), (row) =>
        metrics.includes(row.get("metric.key") as string) ? row : undefined,
      );
      const byTime = (left: Row, right: Row): number =>
        sortOrder(left.get("timestamp") ?? null, right.get("timestamp") ?? null);
      yield await sortWithPauses(await execution.collect(points), byTime, execution);
    }

    async function* series(): Batches {
      const range = new Timeframe(slots.start + shift - LOOKBACK, slots.end + shift);
      const reader = new MeasurementReader(range.start, execution);
      const seriesNumbers = new Map<string, number>();
      const groups = new Groups<SlotMeasurements[]>(keys, execution, results.length * slots.count * 16, () =>
        aggregates.map(() => []),
      );
      const metricsWithoutPoints = new Map<unknown, MetricAggregate>(aggregates.map((each) => [each.metric, each]));
      await execution.forEach(scope.prepare(pointsInOrder(range)), (row) => {
        metricsWithoutPoints.delete(row.get("metric.key"));
        if (filter && filter(row) !== true) return;
        const seriesId = seriesIdOf(row);
        const measurement = reader.read(row, seriesId);
        const slot = slots.indexOf((row.get("timestamp") as Timestamp).nanos - shift);
        if (!measurement || slot < 0) return;
        if (!seriesNumbers.has(seriesId)) {
          execution.reserve(seriesId.length + 64);
          seriesNumbers.set(seriesId, seriesNumbers.size);
        }
        for (const [index, aggregate] of aggregates.entries()) {
          if (aggregate.metric !== row.get("metric.key") || (aggregate.filter && aggregate.filter(row) !== true))
            continue;
          const isPercentile = aggregate.name === "percentile" || aggregate.name === "median";
          if (isPercentile && !aggregate.rollup && !row.has("value"))
            throw notSupported("percentiles of the histogram", aggregate.metric, aggregate.call.span);
          const state = groups.stateOfRow(row)[index] as SlotMeasurements;
          const position = aggregate.format.isScalar ? 0 : slot;
          const measurements = state[position] ?? new Map<number, Measurement>();
          state[position] = measurements;
          // Without a rollup, a percentile is taken over all the points, so none are merged.
          const number = isPercentile && !aggregate.rollup ? measurements.size : (seriesNumbers.get(seriesId) ?? 0);
          const previous = measurements.get(number);
          if (!previous) execution.reserve(measurements.size === 0 ? 320 : 96);
          measurements.set(number, previous ? merge(previous, measurement) : measurement);
        }
      });
      for (const { metric, call } of metricsWithoutPoints.values()) {
        const hint =
          aggregates.length > 1 && !isUnion ? " To get the other metrics without it, add `union: true`." : "";
        const message = `You can see no points of the metric ${quoted(metric)} in this timeframe.${hint}`;
        execution.notify({ severity: "INFO", type: "METRIC_WITHOUT_POINTS", message, span: call.span });
      }
      const hasAllMetrics = (state: SlotMeasurements[]): boolean =>
        isUnion || state.every((measurements) => measurements.length > 0);
      let isEmpty = true;
      for await (const batch of groups.rows(
        (state) => (hasAllMetrics(state) ? results.map((result) => result(state)) : undefined),
        slots.leadingFields,
      )) {
        isEmpty &&= batch.length === 0;
        yield batch;
      }
      if (!isEmpty || !isNeverEmpty) return;
      const emptyGroup = new Groups<SlotMeasurements[]>(keys, execution, 0, () => []);
      emptyGroup.stateOf(keys.map(() => null));
      yield* emptyGroup.rows((state) => results.map((result) => result(state)), slots.leadingFields);
    }
    return {
      fields: resultStage.fields,
      timeframe,
      run: (stages, rowLimit) => runStages(series(), [resultStage, ...stages], rowLimit),
    };
  },
};

function filterOption(options: Options, scope: Scope): Evaluate | undefined {
  const node = options.value("filter");
  return node && compileCondition(node, scope).evaluate;
}

function compileAggregate(call: ExpressionOf<"call">, scope: Scope): MetricAggregate | undefined {
  const name = call.name.toLowerCase();
  if (!AGGREGATES.includes(name)) {
    if (findAggregateFunction(name)) throw notSupported("aggregate of metrics", call.name, call.nameSpan);
    return undefined;
  }
  const options = new Options(name, call.span, call.args, [...SERIES_AGGREGATE_OPTIONS, "rollup", "filter"]);
  const [key, rank] =
    name === "percentile"
      ? options.exactly("the key of a metric", "a percentile")
      : options.exactly("the key of a metric");
  const metric = plainValue(key);
  if (metric.kind !== "field")
    throw invalidParameter(
      "The key of a metric is needed here, such as `cpu.usage`. A key with other characters, such as `-`, goes in backticks.",
      metric.span,
    );
  const percentile = rank ? Number(constantOf(plainValue(rank), scope, "The percentile", ["long", "double"])) : 50;
  if (!(percentile >= 0 && percentile <= 100))
    throw invalidParameter("The percentile must be from 0 to 100.", call.span);
  const rollup = keywordOption(options, "rollup", ROLLUPS);
  if (rollup === "total") throw notSupported("rollup", rollup, options.get("rollup")?.span);
  return {
    call,
    name,
    metric: metric.name,
    rollup,
    percentile,
    filter: filterOption(options, scope),
    format: new SeriesFormat(options, scope),
  };
}

/** An extreme that one of the two does not know is not known for both together. */
function merge(left: Measurement, right: Measurement): Measurement {
  return {
    sum: left.sum + right.sum,
    count: left.count + right.count,
    min: left.min === undefined || right.min === undefined ? undefined : Math.min(left.min, right.min),
    max: left.max === undefined || right.max === undefined ? undefined : Math.max(left.max, right.max),
  };
}

/** Combines the series of one slot. */
function combine(
  { name, rollup, percentile, metric, call }: MetricAggregate,
  series: readonly Measurement[],
  execution: Execution,
): number | undefined {
  if (series.length === 0) return undefined;
  if (name === "count") return series.length;
  const rollUp = (measurement: Measurement, how: string): number | undefined => {
    if (how === "sum") return measurement.sum;

    if (measurement.count === 0) return undefined;
    if (how !== "min" && how !== "max") return measurement.sum / measurement.count;
    if (measurement[how] === undefined) {
      const message = `The histogram \`${metric}\` does not tell the ${how} of each slot, so those points are empty.`;
      execution.notify({ severity: "WARNING", type: "METRIC_STATISTIC_UNKNOWN", message, span: call.span });
    }
    return measurement[how];
  };
  if (!rollup && name !== "percentile" && name !== "median") return rollUp(series.reduce(merge), name);
  const values = series
    .flatMap((measurement) => rollUp(measurement, rollup ?? "avg") ?? [])
    .sort((left, right) => left - right);
  if (values.length === 0) return undefined;
  if (name === "sum" || name === "avg")
    return values.reduce((sum, value) => sum + value) / (name === "avg" ? values.length : 1);
  const position = ((name === "min" ? 0 : name === "max" ? 100 : percentile) / 100) * (values.length - 1);
  const [below = 0, above = 0] = [values[Math.floor(position)], values[Math.ceil(position)]];
  return below + (above - below) * (position % 1);
}
