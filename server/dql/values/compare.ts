/** Equality and order of values: for the operators, for `sort`, and for grouping. */
import {
  Duration,
  IpAddress,
  isArray,
  isNumber,
  isRecord,
  Timeframe,
  Timestamp,
  type TypeName,
  typeOf,
  Uid,
  type Value,
} from "./value.js";

/** The `==` operator. It is null if either side is null, and false for different types other than long and double. */
export function equals(left: Value, right: Value): boolean | null {
  if (left === null || right === null) return null;
  if (typeof left === "string" || typeof right === "string") return left === right;
  if (isNumber(left) && isNumber(right)) return left <= right && left >= right;
  return sortOrder(left, right) === 0;
}

/** The order for `<` and its relatives: negative, zero or positive. It is null if the values have no order. */
export function compare(left: Value, right: Value): number | null {
  if (isNumber(left) && isNumber(right)) return left < right ? -1 : left > right ? 1 : left >= right ? 0 : null;
  const type = typeOf(left);
  if (type !== typeOf(right)) return null;
  return type === "string" || type === "timestamp" || type === "duration" || type === "ip"
    ? sortOrder(left, right)
    : null;
}

const TYPE_RANKS: Readonly<Record<TypeName, number>> = {
  boolean: 0,
  long: 1,
  double: 1,
  binary: 2,
  string: 3,
  timestamp: 4,
  duration: 5,
  timeframe: 6,
  uid: 7,
  ip: 8,
  array: 9,
  record: 10,
  null: 11,
};

/** A total order over all values, in which null comes last. */
export function sortOrder(left: Value, right: Value): number {
  if (typeof left === "string" && typeof right === "string") return compareText(left, right);
  if (isNumber(left) && isNumber(right))
    return compareNumbers(left, right) || Number(Number.isNaN(left)) - Number(Number.isNaN(right));
  const rankOrder = TYPE_RANKS[typeOf(left)] - TYPE_RANKS[typeOf(right)];
  if (rankOrder !== 0 || left === null) return rankOrder;
  if (left instanceof Timestamp || left instanceof Duration)
    return compareNumbers(left.nanos, (right as Timestamp).nanos);
  return compareLists(partsOf(left), partsOf(right));
}

/** The simpler values that decide the order of a value among those of its type. */
function partsOf(value: Value): readonly Value[] {
  if (isArray(value)) return value;
  if (isRecord(value)) return [...value].sort(([left], [right]) => compareText(left, right));
  if (value instanceof Timeframe) return [value.start, value.end];
  if (value instanceof IpAddress) return [value.version, value.bits];
  if (value instanceof Uid) return [value.hex];
  return value instanceof Uint8Array ? [...value] : [Number(value)];
}

function compareLists(left: readonly Value[], right: readonly Value[]): number {
  for (let index = 0; index < left.length && index < right.length; index++) {
    const order = sortOrder(left[index] ?? null, right[index] ?? null);
    if (order !== 0) return order;
  }
  return left.length - right.length;
}

function compareNumbers(left: bigint | number, right: bigint | number): number {
  return left < right ? -1 : left > right ? 1 : 0;
}

/** Compares by code point, as the store does. JavaScript's own `<` compares UTF-16 code units. */
function compareText(left: string, right: string): number {
  if (left === right) return 0;
  let index = 0;
  while (index < left.length && left.charCodeAt(index) === right.charCodeAt(index)) index++;
  return (left.codePointAt(index) ?? -1) - (right.codePointAt(index) ?? -1);
}

/** Returns a text that is the same for two values exactly if they belong to one group. 1 and 1.0 do. */
export function groupKey(value: Value): string {
  if (typeof value === "string") return `s${value.length}:${value}`;
  if (isNumber(value)) return `n${typeof value === "number" && Number.isInteger(value) ? BigInt(value) : value};`;
  if (value === null) return "_";
  if (value instanceof Timestamp || value instanceof Duration) return `${value.type}${value.nanos};`;
  let key = `${typeOf(value)}(`;
  for (const part of partsOf(value)) key += groupKey(part);
  return `${key})`;
}
