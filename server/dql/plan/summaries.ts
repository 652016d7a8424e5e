/**
 * Lets the store compute `summarize` and `makeTimeseries`, where it gives exactly what memory would.
 *
 * The store's `sum`, `min` and `max` do not tell a long from a double, and its `min` and `max` skip strings. They are
 * therefore only used for series, whose points are all doubles. Each `countIf` is a summary of its own, with one more
 * filter.
 */
import type { Filter } from "../../query/filter.js";
import type { Aggregation, SummaryRequest, SummaryRow } from "../../query/summary.js";
import { bindArguments } from "../check/arguments.js";
import { findScalarFunction } from "../check/signatures.js";
import type { ComputedGroup, GroupingOperation } from "../commands/command.js";
import { nanosOf } from "../execution.js";
import type { ScanRequest } from "../source.js";
import type { Expression } from "../syntax/tree.js";
import { groupKey } from "../values/compare.js";
import { NANOS_PER_UNIT } from "../values/time.js";
import { Duration, fromJson, isNumber, Timestamp, type Value } from "../values/value.js";
import { allOf, type FilterTranslator } from "./filters.js";

/** How the store computes one aggregate. With neither member, it is the group's count. */
interface StoreAggregate {
  aggregation?: Aggregation;
  countWhere?: Filter;
}

/** Each `countIf` scans the records again, so beyond this many, one scan in memory is cheaper. */
const MAX_CONDITIONAL_COUNTS = 4;

/** Returns undefined if the store cannot compute the groups, or if there are more than it may return. */
export async function summarizeInStore(
  operation: GroupingOperation,
  request: ScanRequest,
  translator: FilterTranslator,
): Promise<ComputedGroup[] | undefined> {
  const { execution } = translator.query;
  const { pushdown } = execution.source;
  const { keys, slots } = operation;
  const fields = keys.map((key) => translator.storedField(key));
  const [timeKey, ...otherKeys] = keys.filter((_, index) => fields[index] === undefined);
  const interval = timeKey ? binInterval(timeKey, translator) : slots?.interval;
  if (!pushdown || otherKeys.length > 0 || (timeKey && (slots || !interval))) return undefined;
  // The store's bins are whole microseconds, counted from the epoch.
  if (interval && (interval % NANOS_PER_UNIT.us !== 0n || (slots?.start ?? 0n) % interval !== 0n)) return undefined;
  const aggregates = operation.aggregates.map((aggregate, index) =>
    storeAggregate(aggregate, `a${index}`, slots !== undefined, translator),
  );
  if (!aggregates.every((aggregate) => aggregate !== undefined)) return undefined;
  if (aggregates.filter(({ countWhere }) => countWhere).length > MAX_CONDITIONAL_COUNTS) return undefined;

  const summary: SummaryRequest = {
    by: [...new Set(fields.filter((field) => field !== undefined))],
    interval: (interval && Number(interval / NANOS_PER_UNIT.us)) || undefined,
    aggregations: aggregates.flatMap(({ aggregation }) => aggregation ?? []),
    limit: pushdown.summaryRows,
  };
  const keysOf = (row: SummaryRow): Value[] =>
    fields.map((field) => (field === undefined ? new Timestamp(nanosOf(row.time ?? 0)) : fromJson(row.group[field])));
  const idOf = (row: SummaryRow): string => groupKey([row.time, ...keysOf(row)]);
  // The conditional counts come first, so that records written meanwhile cannot make one exceed its group's count.
  const conditionalCounts = new Map<StoreAggregate, Map<string, number>>();
  for (const aggregate of aggregates) {
    if (!aggregate.countWhere) continue;
    const filter = allOf(request.filter ? [request.filter, aggregate.countWhere] : [aggregate.countWhere]);
    const { rows, truncated } = await pushdown.summarize(
      { ...request, filter },
      { ...summary, aggregations: [] },
      execution,
    );
    if (truncated) return undefined;
    conditionalCounts.set(aggregate, new Map(rows.map((row) => [idOf(row), row.count])));
  }
  const { rows, truncated } = await pushdown.summarize(request, summary, execution);
  if (truncated) return undefined;
  if (rows.length === 0 && keys.length === 0 && !slots) rows.push({ time: null, group: {}, count: 0, values: {} });
  for (const { count } of rows) execution.scannedRecords += count;
  return rows.map((row) => ({
    keys: keysOf(row),
    time: row.time === null ? undefined : nanosOf(row.time),
    results: aggregates.map((aggregate) => {
      const { aggregation, countWhere } = aggregate;
      if (!aggregation) return BigInt(countWhere ? (conditionalCounts.get(aggregate)?.get(idOf(row)) ?? 0) : row.count);
      const value = row.values[aggregation.as] ?? null;
      return aggregation.function === "COUNT_DISTINCT" ? BigInt(value ?? 0) : value;
    }),
  }));
}

/** The interval of `bin(timestamp, interval)`, if its bins are the store's. */
function binInterval(node: Expression, translator: FilterTranslator): bigint | undefined {
  const definition = node.kind === "call" ? findScalarFunction(node.name) : undefined;
  if (node.kind !== "call" || definition?.name !== "bin" || translator.query.execution.timeZone.name !== "UTC")
    return undefined;
  const [[time] = [], [length] = [], ...others] = bindArguments(definition, node);
  const interval = translator.constantOf(length);
  const isPlain = time?.kind === "field" && time.name === "timestamp" && others.flat().length === 0;
  return isPlain && interval instanceof Duration && interval.nanos > 0n ? interval.nanos : undefined;
}

function storeAggregate(
  { name, args }: GroupingOperation["aggregates"][number],
  as: string,
  isSeries: boolean,
  translator: FilterTranslator,
): StoreAggregate | undefined {
  const [first, second] = args.flat();
  if (name === "count") return first ? undefined : {};
  if (name === "countIf") {
    const countWhere = first && translator.translate(first, true);
    return countWhere && { countWhere };
  }
  const field = translator.storedField(first);
  if (field === undefined) return undefined;
  if (name === "percentile" || name === "median") {
    const percentile = name === "median" ? 50 : translator.constantOf(second);
    const hasOptions = args.flat().length > (name === "median" ? 1 : 2);
    return isNumber(percentile) && !hasOptions
      ? { aggregation: { function: "PERCENTILE", field, percentile: Number(percentile), as } }
      : undefined;
  }
  if (name.startsWith("countDistinct")) return { aggregation: { function: "COUNT_DISTINCT", field, as } };
  const isExact = name === "avg" || (isSeries && (name === "sum" || name === "min" || name === "max"));
  return isExact ? { aggregation: { function: name.toUpperCase() as Aggregation["function"], field, as } } : undefined;
}
