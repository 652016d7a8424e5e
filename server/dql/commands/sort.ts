/** The commands that order records: `sort` and `dedup`. */
import { invalidParameter, itemsOf, plainValue } from "../check/arguments.js";
import type { Batches, Execution } from "../execution.js";
import { compileExpression } from "../expressions/compile.js";
import type { Evaluate, Scope } from "../expressions/scope.js";
import type { Argument } from "../syntax/tree.js";
import { groupKey, sortOrder } from "../values/compare.js";
import { type Row, sizeOf, type Value } from "../values/value.js";
import type { ProcessingCommand } from "./command.js";

interface SortEntry {
  row: Row;
  keys: Value[];
  bytes: number;
}

/** Reads the keys of a sort. `a, direction: "descending"` is the long form of `a desc`. */
function sortKeysOf(args: readonly Argument[]): Argument[] {
  const keys: Argument[] = [];
  for (const item of args.flatMap((argument) => (argument.option ? [argument] : itemsOf(argument)))) {
    if (item.option?.name !== "direction") {
      keys.push(item);
      continue;
    }
    const key = keys.pop();
    const word = item.value.kind === "literal" ? item.value.value : undefined;
    if (!key || (word !== "ascending" && word !== "descending"))
      throw invalidParameter('`direction` follows an expression, and is "ascending" or "descending".', item.span);
    keys.push({ ...key, direction: word === "ascending" ? "asc" : "desc" });
  }
  return keys;
}

class Ordering {
  readonly #keys: Evaluate[];
  readonly #signs: number[];

  constructor(args: readonly Argument[], scope: Scope) {
    this.#keys = args.map(
      (argument) => compileExpression(plainValue({ ...argument, direction: undefined }), scope).evaluate,
    );
    this.#signs = args.map(({ direction }) => (direction === "desc" ? -1 : 1));
  }

  entryOf(row: Row): SortEntry {
    return { row, keys: this.#keys.map((key) => key(row)), bytes: 0 };
  }

  /** Null comes last in both directions. */
  readonly compare = (left: SortEntry, right: SortEntry): number => {
    for (let index = 0; index < this.#signs.length; index++) {
      const [first = null, second = null] = [left.keys[index], right.keys[index]];
      const order = sortOrder(first, second);
      if (order !== 0) return first === null || second === null ? order : order * (this.#signs[index] ?? 1);
    }
    return 0;
  };
}

function hold(entry: SortEntry, execution: Execution): SortEntry {
  entry.bytes = sizeOf(entry.row) + sizeOf(entry.keys);
  execution.reserve(entry.bytes);
  return entry;
}

/** The most items that are sorted without a pause. */
const RUN_LENGTH = 4096;

/** A stable merge sort that lets other requests run while it works. */
export async function sortWithPauses<T>(
  items: T[],
  compare: (left: T, right: T) => number,
  execution: Execution,
): Promise<T[]> {
  await execution.pause();
  if (items.length <= RUN_LENGTH) return items.sort(compare);
  const left = await sortWithPauses(items.slice(0, items.length >> 1), compare, execution);
  const right = await sortWithPauses(items.slice(items.length >> 1), compare, execution);
  const merged: T[] = [];
  for (let [first, second] = [0, 0]; merged.length < items.length; ) {
    const takesLeft =
      second === right.length || (first < left.length && compare(left[first] as T, right[second] as T) <= 0);
    merged.push((takesLeft ? left[first++] : right[second++]) as T);
    if (execution.shouldPause()) await execution.pause();
  }
  return merged;
}

export const SORT: ProcessingCommand = {
  name: "sort",
  description: "Sorts records by expressions, each `asc` (the default) or `desc`.",
  options: [],
  compile(options, scope) {
    const { execution } = scope;
    const args = sortKeysOf(options.atLeastOne("an expression"));
    const ordering = new Ordering(args, scope);
    const [first] = args;
    const isByTime = args.length === 1 && first?.value.kind === "field" && first.value.name === "timestamp";
    return {
      fields: scope.fields,
      reads: scope.reads,
      operation: isByTime
        ? { kind: "sortByTime", order: first.direction === "desc" ? "NEWEST_FIRST" : "OLDEST_FIRST" }
        : undefined,
      async *run(input, rowLimit): Batches {
        let entries: SortEntry[] = [];
        // Once `rowLimit` rows are known, a row that does not come before the last of them cannot be in the result.
        let last: SortEntry | undefined;
        const sortAndTrim = async (): Promise<void> => {
          entries = await sortWithPauses(entries, ordering.compare, execution);
          for (const dropped of entries.splice(rowLimit)) execution.reserve(-dropped.bytes);
          last = entries[rowLimit - 1];
        };
        for await (const batch of scope.prepare(input)) {
          for (const row of batch) {
            const entry = ordering.entryOf(row);
            if (!last || ordering.compare(entry, last) < 0) entries.push(hold(entry, execution));
            if (entries.length > 2 * rowLimit + 16) await sortAndTrim();
            if (execution.shouldPause()) await execution.pause();
          }
        }
        await sortAndTrim();
        yield* release(entries, execution);
      },
    };
  },
};

/** Passes held rows on in batches, and gives their memory back. */
function* release(entries: SortEntry[], execution: Execution): Generator<Row[]> {
  entries.reverse();
  while (entries.length > 0) {
    const batch = entries.splice(-1000).reverse();
    for (const { bytes } of batch) execution.reserve(-bytes);
    yield batch.map(({ row }) => row);
  }
}

export const DEDUP: ProcessingCommand = {
  name: "dedup",
  description: "Keeps one record for each combination of values. With `sort`, it is the first in that order.",
  options: ["sort"],
  compile(options, scope) {
    const { execution } = scope;
    const keys = options
      .atLeastOne("an expression")
      .flatMap(itemsOf)
      .map((item) => compileExpression(plainValue(item), scope).evaluate);
    const ordering = options.get("sort") && new Ordering(sortKeysOf(options.items("sort")), scope);
    const keyOf = (row: Row): string => keys.map((key) => groupKey(key(row))).join("");
    function keepFirst(input: Batches): Batches {
      const seen = new Set<string>();
      return execution.transform(input, (row) => {
        const key = keyOf(row);
        if (seen.has(key)) return undefined;
        execution.reserve(key.length + 48);
        seen.add(key);
        return row;
      });
    }
    async function* keepBest(input: Batches, order: Ordering): Batches {
      const best = new Map<string, SortEntry>();
      await execution.forEach(input, (row) => {
        const [key, entry] = [keyOf(row), order.entryOf(row)];
        const previous = best.get(key);
        if (previous && order.compare(entry, previous) >= 0) return;
        execution.reserve(previous ? -previous.bytes : key.length + 48);
        best.set(key, hold(entry, execution));
      });
      yield* release(await sortWithPauses([...best.values()], order.compare, execution), execution);
    }
    return {
      fields: scope.fields,
      reads: scope.reads,
      run: (input) => (ordering ? keepBest(scope.prepare(input), ordering) : keepFirst(scope.prepare(input))),
    };
  },
};
