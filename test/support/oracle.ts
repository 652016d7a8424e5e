/** What queries should answer, worked out in memory from the visible records. */

import { matchesFilter } from "../../server/query/evaluate-filter.js";
import { parseFilter } from "../../server/query/filter.js";

function leaves(value: unknown): string[] {
  if (value === null) return [];
  return typeof value === "object" ? Object.values(value).flatMap(leaves) : [String(value)];
}

export function selected(fields: any, { filter, search }: { filter?: unknown; search?: string }) {
  if (filter && !matchesFilter(parseFilter(filter), fields)) return false;
  return !search || leaves(fields).some((text) => text.toLowerCase().includes(search.toLowerCase()));
}

export function aggregate(name: string, values: unknown[], percentile = 0) {
  if (name === "COUNT_DISTINCT")
    return new Set(values.filter((value) => value != null).map((value) => JSON.stringify(value))).size;
  const numbers = values.filter((value) => typeof value === "number").sort((a, b) => a - b);
  if (numbers.length === 0) return null;
  const sum = numbers.reduce((a, b) => a + b);
  const place = ((numbers.length - 1) * percentile) / 100;
  const [below, above] = [numbers[Math.floor(place)]!, numbers[Math.ceil(place)]!];
  return {
    SUM: sum,
    AVG: sum / numbers.length,
    MIN: numbers[0],
    MAX: numbers.at(-1),
    PERCENTILE: below + (above - below) * (place % 1),
  }[name];
}

export function groupBy<T>(items: T[], keyOf: (item: T) => unknown) {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = JSON.stringify(keyOf(item));
    groups.set(key, [...(groups.get(key) ?? []), item]);
  }
  return groups;
}
