/**
 * Lets the store compute `summarize` and `makeTimeseries`, where it gives exactly what memory would.
 *
 * The store groups by stored fields, and by bins of time that count from the epoch. Where the query's groups are coarser,
 * the store's groups are merged. For `by: {bin(status, 100)}`, the store groups by `status`, and the counts of 404 and
 * 410 are then added. For days in Vienna, the store groups by hour.
 */
import { DEFAULT_LIMITS } from "../../core/limits.js";
import type { SummaryRequest, SummaryRow } from "../../query/summary.js";
import { bindArguments } from "../check/arguments.js";
import { findScalarFunction } from "../check/signatures.js";
import type { ComputedGroup, GroupingOperation } from "../commands/command.js";
import { preferLongs } from "../commands/grouping.js";
import { type Execution, nanosOf } from "../execution.js";
import type { Accumulator } from "../functions/definition.js";
import type { ScanRequest } from "../source.js";
import type { Expression } from "../syntax/tree.js";
import { equals, groupKey } from "../values/compare.js";
import { floorTo, NANOS_PER_UNIT } from "../values/time.js";
import { Duration, fromJson, isNumber, Timestamp, type Value } from "../values/value.js";
import { type StoreAggregate, storeAggregate } from "./aggregates.js";
import { allOf, countNodes, type FilterTranslator } from "./filters.js";

/** How a key of the query follows from the store's groups. It has either a `field` or an `interval`. */
interface StoreKey {
  field?: string;
  /** The length of the bins of time that the key needs. */
  interval?: bigint;
  /** `step` is the length of the store's bins. Returns undefined if the records of the row may have different keys. */
  of(row: SummaryRow, step: bigint): Value | undefined;
}

/** Returns undefined if the store cannot compute the groups, or if there are more than it may return. */
export async function summarizeInStore(
  operation: GroupingOperation,
  request: ScanRequest,
  translator: FilterTranslator,
): Promise<ComputedGroup[] | undefined> {
  const { execution } = translator.query;
  const { pushdown } = execution.source;
  const { slots } = operation;
  const keys = operation.keys.map((key) => storeKey(key, request, translator));
  const aggregates = operation.aggregates.map((aggregate, index) =>
    storeAggregate(aggregate, `a${index}`, slots !== undefined, translator),
  );
  if (!pushdown || !keys.every((key) => key !== undefined)) return undefined;
  if (!aggregates.every((aggregate) => aggregate !== undefined)) return undefined;
  const intervals = [
    ...keys.flatMap(({ interval }) => interval ?? []),
    ...(slots ? [slots.interval, slots.start] : []),
  ];
  const step = intervals.reduce(greatestCommonDivisor, 0n);
  if (step % NANOS_PER_UNIT.us !== 0n || step / NANOS_PER_UNIT.us > Number.MAX_SAFE_INTEGER) return undefined;

  const summary: SummaryRequest = {
    by: [...new Set(keys.flatMap(({ field }) => field ?? []))],
    interval: Number(step / NANOS_PER_UNIT.us) || undefined,
    // Aggregates of one field share its traits.
    aggregations: [
      ...new Map(aggregates.flatMap(({ aggregations }) => aggregations.map((each) => [each.as, each]))).values(),
    ],
    limit: pushdown.summaryRows,
  };
  const conditions = summary.aggregations.flatMap((each) => (each.function === "COUNT_IF" ? each.filter : []));
  if (countNodes(allOf(conditions)) > DEFAULT_LIMITS.filterNodes) return undefined;
  const { rows, truncated } = await pushdown.summarize(request, summary, execution);
  if (truncated) return undefined;
  if (rows.length === 0 && keys.length === 0 && !slots) rows.push({ time: null, group: {}, count: 0, values: {} });
  const groups: ComputedGroup[] = [];
  for (const row of rows) {
    const values = keys.map((key) => key.of(row, step));
    const results = aggregates.map((aggregate) => aggregate.result(row));
    if (values.includes(undefined) || results.includes(undefined)) return undefined;
    const time = slots && slots.start + floorTo(nanosOf(row.time ?? 0) - slots.start, slots.interval);
    groups.push({ keys: values as Value[], time, results: results as Value[] });
    if (execution.shouldPause()) await execution.pause();
  }
  const merged = await mergeEqualGroups(groups, aggregates, execution);
  if (merged) for (const { count } of rows) execution.scannedRecords += count;
  return merged;
}

function greatestCommonDivisor(left: bigint, right: bigint): bigint {
  if (right === 0n) return left < 0n ? -left : left;
  return greatestCommonDivisor(right, left % right);
}

/** Returns undefined if groups have to be merged, but one of the aggregates cannot be. */
async function mergeEqualGroups(
  groups: readonly ComputedGroup[],
  aggregates: readonly StoreAggregate[],
  execution: Execution,
): Promise<ComputedGroup[] | undefined> {
  const merged = new Map<string, ComputedGroup>();
  const mergers = new Map<ComputedGroup, Accumulator[]>();
  const add = (accumulators: Accumulator[], { results }: ComputedGroup): void => {
    for (const [index, result] of results.entries()) if (result !== null) accumulators[index]?.add(result, [result]);
  };
  for (const group of groups) {
    if (execution.shouldPause()) await execution.pause();
    const id = `${group.time}${groupKey(group.keys)}`;
    const first = merged.get(id);
    if (!first) {
      merged.set(id, group);
      continue;
    }
    preferLongs(first.keys, group.keys);
    let accumulators = mergers.get(first);
    if (!accumulators) {
      accumulators = aggregates.flatMap(({ createMerger }) => createMerger?.() ?? []);
      if (accumulators.length < aggregates.length) return undefined;
      mergers.set(first, accumulators);
      add(accumulators, first);
    }
    add(accumulators, group);
  }
  for (const [group, accumulators] of mergers) group.results = accumulators.map((accumulator) => accumulator.result());
  return [...merged.values()];
}

/** A key can be a stored field, or `bin` of a stored field or of the time. */
function storeKey(node: Expression, request: ScanRequest, translator: FilterTranslator): StoreKey | undefined {
  const plainField = translator.storedField(node);
  if (plainField !== undefined) return { field: plainField, of: ({ group }) => fromJson(group[plainField]) };
  const definition = node.kind === "call" ? findScalarFunction(node.name) : undefined;
  if (node.kind !== "call" || definition?.name !== "bin") return undefined;
  const [[subject] = [], [length] = [], ...others] = bindArguments(definition, node);
  const interval = translator.constantOf(length);
  if (subject?.kind !== "field" || others.flat().length > 0) return undefined;
  const { evaluate } = translator.compile(node);
  const binOf = (value: Value): Value => evaluate(new Map([[subject.name, value]]));

  const field = translator.storedField(subject);
  if (field !== undefined)
    return isNumber(interval) ? { field, of: ({ group }) => binOf(fromJson(group[field])) } : undefined;
  if (subject.name !== "timestamp" || !(interval instanceof Duration) || interval.nanos <= 0n) return undefined;
  const { timeZone } = translator.query.execution;
  const offsets = [request.from, request.to].map((time) => timeZone.offsetAt(nanosOf(time ?? 0)));
  const binsByTime = new Map<number | null, Value | undefined>();
  return {
    interval: [interval.nanos, ...offsets].reduce(greatestCommonDivisor),
    of({ time }, step) {
      if (!binsByTime.has(time)) {
        // The clocks may change within the timeframe, so that a bin of the store lies in two of the query.
        const start = nanosOf(time ?? 0);
        const bin = binOf(new Timestamp(start));
        binsByTime.set(time, equals(bin, binOf(new Timestamp(start + step - 1n))) ? bin : undefined);
      }
      return binsByTime.get(time);
    },
  };
}
