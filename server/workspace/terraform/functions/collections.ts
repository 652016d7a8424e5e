import { quoted } from "../../../core/errors.js";
import { unify } from "../values/conversion.js";
import { createSet, distinctValues, valueKey, valuesEqual } from "../values/equality.js";
import { EvaluationError } from "../values/errors.js";
import {
  asBoolean,
  asInteger,
  asKey,
  asMapping,
  asOrderedSequence,
  asSequence,
  asString,
  asText,
  refuse,
} from "../values/operands.js";
import { Text } from "../values/text.js";
import { Unknown } from "../values/unknown.js";
import {
  compareCodePoints,
  type Entry,
  LazyObject,
  Mapping,
  Sequence,
  type Value,
  WildcardName,
  weightOf,
} from "../values/value.js";
import { atLeast, type FunctionDefinition, type FunctionTable } from "./definition.js";
import { graphemes } from "./strings.js";

/** Returns the elements of a sequence as those of a list, which have one type. */
function listItems(value: Value): readonly Value[] {
  const { kind, items } = asSequence(value);
  return kind === "tuple" ? unify(items) : items;
}

/** Returns other elements in a sequence of the same kind. A set becomes a list, since the new order matters. */
function like({ kind }: Sequence, items: readonly Value[]): Sequence {
  return new Sequence(kind === "tuple" ? "tuple" : "list", items);
}

function flattenInto(result: Value[], sequence: Sequence): Value[] {
  for (const item of sequence.items) {
    // An unknown element may be a list of any length.
    if (item instanceof Unknown) throw item.derived();
    if (item instanceof Sequence) flattenInto(result, item);
    else result.push(item);
  }
  return result;
}

/** Throws the Unknown if it is not certain whether the value is null or an empty string. */
function isNullOrEmpty(value: Value): boolean {
  if (value instanceof Unknown) throw value.derived();
  if (value instanceof Text && value.unknown && value.segments.every(({ unknown }) => unknown))
    throw value.unknown.derived();
  return value === null || (value instanceof Text && value.value === "");
}

/** Tells whether any item passes a test. An item for which that is unknown only matters if no other passes. */
function anyPasses(items: readonly Value[], passes: (item: Value) => boolean): boolean {
  let unknown: Unknown | undefined;
  let found = false;
  // Every item is tested, so that a WildcardName among them always learns what is looked for.
  for (const item of items) {
    try {
      found = passes(item) || found;
    } catch (error) {
      if (!(error instanceof Unknown)) throw error;
      unknown ??= error;
    }
  }
  if (!found && unknown) throw unknown;
  return found;
}

/** Converts the elements of all the sets to one type, and keeps those of the first that pass the test. */
function setFilter(arity: FunctionDefinition["arity"], keeps: (isInOthers: boolean[]) => boolean): FunctionDefinition {
  return {
    arity,
    run(args) {
      const [first = [], ...others] = unify(args.map((set) => new Sequence("list", listItems(set)))).map(listItems);
      const wildcard = [first, ...others].flat().find((item) => item instanceof WildcardName);
      if (wildcard) throw wildcard.unreadable?.derived();
      const keys = others.map((items) => new Set(items.map(valueKey)));
      return createSet(first.filter((item) => keeps(keys.map((set) => set.has(valueKey(item))))));
    },
  };
}

export const COLLECTION_FUNCTIONS: FunctionTable = {
  length: {
    arity: 1,
    visits: "nothing",
    run([value], { budget }) {
      if (value instanceof Sequence) return value.items.length;
      if (!(value instanceof Text)) return asMapping(value).size;
      budget.spend(value.value.length);
      return graphemes(asString(value)).length;
    },
  },
  element: {
    arity: 2,
    visits: "nothing",
    run([list, index]) {
      const { items } = asOrderedSequence(list);
      if (items.length === 0) throw new EvaluationError("An empty list has no element.", "unknown-name");
      return items.at(asInteger(index) % items.length) ?? null;
    },
  },
  lookup: {
    arity: [2, 3],
    visits: "nothing",
    run([map, keyValue, ...fallback]) {
      const text = asKey(keyValue);
      const key = text.value;
      if (map instanceof Unknown && fallback.length === 0) return map.member(key);
      const found = map instanceof LazyObject ? map.get(key) : asMapping(map).lookup(text);
      if (found !== undefined) return found;
      const [given] = fallback;
      if (given === undefined) throw new EvaluationError(`This map has no key ${quoted(key)}.`, "unknown-name");
      // The default for a map of strings becomes a string.
      const sample = map instanceof Mapping && map.kind === "map" ? map.entries[0]?.[1] : undefined;
      return sample instanceof Text ? (unify([given, sample])[0] ?? null) : given;
    },
  },
  keys: { arity: 1, visits: "nothing", run: ([map]) => asMapping(map).keys },
  values: {
    arity: 1,
    visits: "elements",
    run([value]) {
      const { kind, entries } = asMapping(value);
      return new Sequence(
        kind === "map" ? "list" : "tuple",
        entries.map(([, item]) => item),
      );
    },
  },
  merge: {
    arity: atLeast(0),
    visits: "elements",
    run(args) {
      const maps = args.filter((map) => map !== null).map(asMapping);
      const isMap =
        maps.length > 0 &&
        maps.every(({ kind }) => kind === "map") &&
        haveOneType(maps.map(({ entries }) => entries[0]?.[1] ?? null));
      return new Mapping(
        isMap ? "map" : "object",
        maps.flatMap(({ entries }) => entries),
      );
    },
  },
  zipmap: {
    arity: 2,
    visits: "elements",
    run([keyList, valueList]) {
      const [keys, { kind, items }] = [asSequence(keyList).items, asOrderedSequence(valueList)];
      if (keys.length !== items.length) throw new EvaluationError("There must be as many keys as values.");
      return new Mapping(
        kind === "list" ? "map" : "object",
        keys.map((key, index) => [asKey(key), items[index] ?? null]),
      );
    },
  },
  transpose: {
    arity: 1,
    run([map]) {
      const result = new Map<string, { key: Text; items: Value[] }>();
      for (const [item, keys] of asMapping(map).entries)
        for (const key of asSequence(keys).items.map(asKey)) {
          const group = result.get(key.value) ?? { key, items: [] };
          result.set(key.value, group);
          group.items.push(item);
        }
      return new Mapping(
        "map",
        [...result.values()].map(({ key, items }): Entry => [key, new Sequence("list", items)]),
      );
    },
  },
  concat: {
    arity: atLeast(1),
    visits: "elements",
    run(args, { budget }) {
      const lists = args.map(asOrderedSequence);
      const items = lists.flatMap((list) => list.items);
      if (lists.some(({ kind }) => kind === "tuple")) return new Sequence("tuple", items);
      budget.spend(lists.reduce((sum, list) => sum + weightOf(list), 0));
      const unified = tryUnify(items);
      return new Sequence(unified ? "list" : "tuple", unified ?? items);
    },
  },
  flatten: { arity: 1, run: ([list]) => new Sequence("tuple", flattenInto([], asSequence(list))) },
  distinct: { arity: 1, run: ([list]) => new Sequence("list", distinctValues(listItems(list))) },
  compact: {
    arity: 1,
    run: ([list]) =>
      new Sequence(
        "list",
        asSequence(list)
          .items.filter((item) => !isNullOrEmpty(item))
          .map((item) => asText(item)),
      ),
  },
  sort: {
    arity: 1,
    run: ([list]) =>
      new Sequence(
        "list",
        asSequence(list)
          .items.map(asKey)
          .sort((a, b) => compareCodePoints(a.value, b.value)),
      ),
  },
  reverse: {
    arity: 1,
    visits: "elements",
    run: ([list]) => like(asSequence(list), asSequence(list).items.toReversed()),
  },
  slice: {
    arity: 3,
    visits: "elements",
    run([value, startValue, endValue]) {
      const [list, start, end] = [asOrderedSequence(value), asInteger(startValue), asInteger(endValue)];
      if (start < 0 || start > end || end > list.items.length)
        throw new EvaluationError("The slice is not within the list.");
      return like(list, list.items.slice(start, end));
    },
  },
  chunklist: {
    arity: 2,
    run([list, sizeValue]) {
      const items = listItems(list);
      const size = asInteger(sizeValue) || items.length || 1;
      if (size < 0) throw new EvaluationError("The size of a chunk must not be negative.");
      const chunk = (_: unknown, index: number): Value =>
        new Sequence("list", items.slice(index * size, (index + 1) * size));
      return new Sequence("list", Array.from({ length: Math.ceil(items.length / size) }, chunk));
    },
  },
  contains: {
    arity: 2,
    visits: "nothing",
    run([list, wanted], { budget }) {
      const { items, strings } = asSequence(list);
      if (strings && wanted instanceof Text && !wanted.unreadable) return strings.has(wanted.value);
      budget.spend(items.length * weightOf(wanted));
      return anyPasses(items, (item) => valuesEqual(item, wanted));
    },
  },
  index: {
    arity: 2,
    run([list, wanted]) {
      const index = asOrderedSequence(list).items.findIndex((item) => valuesEqual(item, wanted));
      if (index < 0) throw new EvaluationError("The list does not contain this value.", "unknown-name");
      return index;
    },
  },
  matchkeys: {
    arity: 3,
    run([valueList, keyList, wantedList]) {
      const values = listItems(valueList);
      const [keys = [], wanted = []] = unify(
        [keyList, wantedList].map((list) => new Sequence("list", listItems(list))),
      ).map(listItems);
      if (keys.length !== values.length) throw new EvaluationError("There must be as many keys as values.");
      const wantedKeys = new Set(wanted.map(valueKey));
      for (const key of keys) if (key instanceof WildcardName) for (const name of wanted) valuesEqual(key, name);
      return new Sequence(
        "list",
        values.filter((_, index) => wantedKeys.has(valueKey(keys[index] ?? null))),
      );
    },
  },
  one: {
    arity: 1,
    visits: "nothing",
    run([list]) {
      const { items } = asSequence(list);
      return items.length <= 1 ? (items[0] ?? null) : refuse(list, "at most one element");
    },
  },
  alltrue: {
    arity: 1,
    run: ([list]) => !anyPasses(asSequence(list).items, (item) => item === null || !asBoolean(item)),
  },
  anytrue: { arity: 1, run: ([list]) => anyPasses(asSequence(list).items, (item) => item !== null && asBoolean(item)) },
  coalesce: {
    arity: atLeast(1),
    run(args) {
      const found = unify(args).find((value) => !isNullOrEmpty(value));
      if (found === undefined) throw new EvaluationError("Every argument of coalesce is null or empty.");
      return found;
    },
  },
  coalescelist: {
    arity: atLeast(1),
    visits: "nothing",
    run(lists) {
      const found = lists
        .filter((list) => list !== null)
        .map(asOrderedSequence)
        .find(({ items }) => items.length > 0);
      if (found === undefined) throw new EvaluationError("Every argument of coalescelist is empty.");
      return found;
    },
  },
  setunion: { arity: atLeast(1), run: (sets) => createSet(unify(sets.flatMap(listItems))) },
  setintersection: setFilter(atLeast(1), (isInOthers) => isInOthers.every(Boolean)),
  setsubtract: setFilter(2, ([isInSecond]) => !isInSecond),
  setproduct: {
    arity: atLeast(2),
    run(args, { budget }) {
      const factors = args.map(listItems);
      if (factors.some(({ length }) => length === 0)) factors.unshift([]);
      budget.reserve(factors.reduce((count, { length }) => count * length, factors.length * 2));
      let rows: Value[][] = [[]];
      for (const factor of factors) {
        budget.spend(rows.length * (rows[0]?.length ?? 0));
        rows = rows.flatMap((row) => factor.map((item) => [...row, item]));
      }
      const product = new Sequence(
        "list",
        rows.map((row) => new Sequence("tuple", row)),
      );
      if (args.every((factor) => asSequence(factor).kind !== "set")) return product;
      budget.spend(product.weight);
      return createSet(product.items);
    },
  },
};

/** Returns undefined if the values cannot be converted to one type. */
function tryUnify(values: readonly Value[]): readonly Value[] | undefined {
  try {
    return unify(values);
  } catch (error) {
    if (error instanceof EvaluationError) return undefined;
    throw error;
  }
}

function haveOneType(values: readonly Value[]): boolean {
  return tryUnify(values) === values;
}
