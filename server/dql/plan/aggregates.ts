/**
 * Says how the store computes each aggregate with DQL's types. The store gives plain numbers, so a minimum and a maximum also
 * ask which kinds of value the group has. They are longs only if no value is a double.
 */
import { type StoreAggregation, type SummaryRow, TIMESTAMP_FIELD, VALUE_TRAITS } from "../../query/summary.js";
import type { GroupingOperation } from "../commands/command.js";
import { nanosOf } from "../execution.js";
import { extreme, Sum } from "../functions/accumulators.js";
import type { Accumulator } from "../functions/definition.js";
import { fromJson, isNumber, Timestamp, type Value } from "../values/value.js";
import type { FilterTranslator } from "./filters.js";

export interface StoreAggregate {
  aggregations: StoreAggregation[];
  /** Returns undefined if the store's answer for this group may differ from the one in memory. */
  result(row: SummaryRow): Value | undefined;
  /** Present if the results of several groups can be merged into that of their union. */
  createMerger?(): Accumulator;
}

function addCounts(): Accumulator {
  let total = 0n;
  return {
    add(count) {
      total += count as bigint;
    },
    result: () => total,
  };
}

/** `as` is a name that no other aggregate has. The points of a series are all doubles, and skip what is no number. */
export function storeAggregate(
  { name, args }: GroupingOperation["aggregates"][number],
  as: string,
  isSeries: boolean,
  translator: FilterTranslator,
): StoreAggregate | undefined {
  const [first, second] = args.flat();
  const number = (row: SummaryRow): number | null => row.values[as] ?? null;
  const count = (row: SummaryRow): bigint => BigInt(number(row) ?? 0);
  if (name === "count")
    return first ? undefined : { aggregations: [], result: (row) => BigInt(row.count), createMerger: addCounts };
  if (name === "countIf") {
    const filter = first && translator.translate(first, true);
    return filter && { aggregations: [{ function: "COUNT_IF", filter, as }], result: count, createMerger: addCounts };
  }
  const isExtreme = name === "min" || name === "max";
  const createMerger = isExtreme ? () => extreme(name === "min" ? -1 : 1, () => {}) : () => new Sum();
  const plainFunction = isExtreme ? (name === "min" ? "MIN" : "MAX") : "SUM";
  if (isExtreme && !isSeries && first?.kind === "field" && first.name === TIMESTAMP_FIELD) {
    return {
      aggregations: [{ function: plainFunction, field: TIMESTAMP_FIELD, as }],
      result: (row) => (number(row) === null ? null : new Timestamp(nanosOf(Number(number(row))))),
      createMerger,
    };
  }
  const field = translator.storedField(first);
  if (field === undefined) return undefined;
  if (name === "avg") return { aggregations: [{ function: "AVG", field, as }], result: number };
  if (name.startsWith("countDistinct"))
    return { aggregations: [{ function: "COUNT_DISTINCT", field, as }], result: count };
  if (name === "percentile" || name === "median") {
    const percentile = name === "median" ? 50 : translator.constantOf(second);
    const hasOptions = args.flat().length > (name === "median" ? 1 : 2);
    return isNumber(percentile) && !hasOptions
      ? { aggregations: [{ function: "PERCENTILE", field, percentile: Number(percentile), as }], result: number }
      : undefined;
  }
  if (!isExtreme && name !== "sum") return undefined;
  const aggregation: StoreAggregation = { function: plainFunction, field, as };
  if (isSeries || !isExtreme) return { aggregations: [aggregation], result: number, createMerger };
  const traitsName = `traits of ${field}`;
  return {
    aggregations: [aggregation, { function: "VALUE_TRAITS", field, as: traitsName }],
    result(row) {
      const traits = row.values[traitsName] ?? 0;
      if (traits & VALUE_TRAITS.notNumber) return undefined;
      return traits & VALUE_TRAITS.double ? number(row) : fromJson(number(row));
    },
    createMerger,
  };
}
