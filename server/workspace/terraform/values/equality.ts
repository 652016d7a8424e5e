import { Text } from "./text.js";
import { Unknown } from "./unknown.js";
import {
  compareCodePoints,
  LazyObject,
  Mapping,
  Sequence,
  unknownPartOf,
  type Value,
  WildcardName,
  WrittenNumber,
  withoutOrigin,
} from "./value.js";

/** Implements `==`, which converts nothing: `1` differs from `"1"`, and a list from a tuple. May throw an Unknown. */
export function valuesEqual(a: Value, b: Value): boolean {
  // A string or a collection is not null, whatever is unknown inside it.
  if ((a === null || b === null) && !(a instanceof Unknown || b instanceof Unknown)) return a === b;
  const unknown = unknownPartOf(a) ?? unknownPartOf(b);
  if (unknown) throw unknown.derived();
  if (a instanceof Text && b instanceof Text) return textsEqual(a, b);
  if (a instanceof Sequence && b instanceof Sequence)
    return (
      a.kind === b.kind &&
      a.items.length === b.items.length &&
      a.items.every((item, index) => valuesEqual(item, b.items[index] ?? null))
    );
  if (a instanceof Mapping && b instanceof Mapping)
    return (
      a.kind === b.kind &&
      a.size === b.size &&
      a.entries.every(([key, value]) => {
        const other = b.get(key.value);
        return other !== undefined && valuesEqual(value, other);
      })
    );
  return withoutOrigin(a) === withoutOrigin(b);
}

function textsEqual(a: Text, b: Text): boolean {
  if (a.value === b.value) return true;
  if (a instanceof WildcardName || b instanceof WildcardName) {
    if (a instanceof WildcardName) a.requested.add(b.value);
    if (b instanceof WildcardName) b.requested.add(a.value);
    return false;
  }
  // A symbolic id differs from other symbolic ids, but it may be equal to a UUID that is written out.
  const [first, second] = [a.unreadable, b.unreadable];
  const symbolic = first && second ? undefined : (first ?? second);
  if (symbolic) throw symbolic.derived();
  return false;
}

/** Returns a string that is the same for equal values of one type. Terraform orders a set of objects by such a key. */
export function valueKey(value: Value): string {
  if (value === null) return "~";
  if (typeof value !== "object" || value instanceof WrittenNumber) return String(withoutOrigin(value));
  const unknown = unknownPartOf(value);
  if (unknown || value instanceof Unknown) throw unknown?.derived();
  if (value instanceof Text) return JSON.stringify(value.value);
  if (value instanceof LazyObject) return value.address;
  if (value instanceof Sequence) return `[${value.items.map((item) => `${valueKey(item)};`).join("")}]`;
  return `{${value.entries.map(([key, item]) => `${valueKey(key)}:${valueKey(item)};`).join("")}}`;
}

/** Keeps the first of each run of equal values, wherever they are in the list. */
export function distinctValues(items: readonly Value[]): Value[] {
  const byKey = new Map<string, Value>();
  for (const item of items) {
    const key = valueKey(item);
    if (!byKey.has(key)) byKey.set(key, item);
  }
  return [...byKey.values()];
}

/** Creates a set from values that already have one type. */
export function createSet(items: readonly Value[]): Sequence {
  const keyed = distinctValues(items).map((item) => ({
    item,
    key: item instanceof Text ? item.value : valueKey(item),
  }));
  keyed.sort((a, b) => {
    if (a.item === null || b.item === null) return a.item === null ? 1 : -1;
    const [first, second] = [withoutOrigin(a.item), withoutOrigin(b.item)];
    return typeof first === "number" && typeof second === "number" ? first - second : compareCodePoints(a.key, b.key);
  });
  return new Sequence(
    "set",
    keyed.map(({ item }) => item),
  );
}
