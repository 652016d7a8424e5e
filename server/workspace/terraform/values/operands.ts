/**
 * Converts a value to what an operator or a function needs. Each function throws an EvaluationError if Terraform would
 * refuse the value, and throws the Unknown if the value is not known well enough.
 */
import { EvaluationError } from "./errors.js";
import { Text } from "./text.js";
import { type FileRange, Unknown } from "./unknown.js";
import { describeType, type Entry, LazyObject, Mapping, Sequence, type Value, WrittenNumber } from "./value.js";

/** Terraform computes with 512 bits and JavaScript with 53, so only this many decimal digits are certain to agree. */
const EXACT_DIGITS = 15;
const DECIMAL_NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;

export function refuse(value: Value, expected: string): never {
  if (value instanceof Unknown) throw value.derived();
  throw new EvaluationError(`Expected ${expected}, but the value is ${describeType(value)}.`);
}

export function inexactNumber(): Unknown {
  return new Unknown({
    reason: `A number has more than ${EXACT_DIGITS} digits, which Pail cannot compute exactly.`,
    remedy: "Write it as a string, or round it.",
  });
}

/** Returns the number that decimal digits stand for, or an unknown value if it would lose some of them. */
function parseNumber(digits: string): number | Unknown {
  const number = Number(digits);
  if (digits.length <= EXACT_DIGITS && !/e/i.test(digits)) return number;
  const significant = /[1-9](?:\d*[1-9])?/.exec(digits.replace(/e.*|\./gi, ""))?.[0] ?? "";
  return significant.length <= EXACT_DIGITS && Math.abs(number) <= Number.MAX_SAFE_INTEGER ? number : inexactNumber();
}

export function writtenNumber(digits: string, locate: () => FileRange | undefined): Value {
  const number = parseNumber(digits);
  return number instanceof Unknown ? number : new WrittenNumber(number, locate);
}

/** Accepts a string that is partly or wholly unknown. `origin` is used for text that has no origin of its own. */
export function asText(value: Value, origin?: FileRange): Text {
  if (value instanceof Text) return value;
  if (value instanceof Unknown) return Text.ofUnknown(value, origin);
  if (value instanceof WrittenNumber) return asText(value.value, value.locate() ?? origin);
  if (Object.is(value, -0)) return Text.of("-0", origin);
  if (typeof value === "boolean" || Number.isSafeInteger(value)) return Text.of(String(value), origin);
  if (typeof value !== "number") return refuse(value, "a string");
  const digits = String(value);
  const isExact = !digits.includes("e") && typeof parseNumber(digits) === "number";
  return isExact ? Text.of(digits, origin) : Text.ofUnknown(inexactNumber(), origin);
}

/** Accepts a string that can be compared with others, which a resource's symbolic id can. */
export function asKey(value: Value): Text {
  const text = asText(value);
  if (text.unknown) throw text.unknown.derived();
  return text;
}

/** Accepts only a string whose every character is known. */
export function asKnownText(value: Value): Text {
  const text = asText(value);
  const { unreadable } = text;
  if (unreadable) throw unreadable.derived();
  return text;
}

export function asString(value: Value): string {
  return asKnownText(value).value;
}

export function asNumber(value: Value): number {
  if (typeof value === "number") return value;
  if (value instanceof WrittenNumber) return value.value;
  if (!(value instanceof Text && DECIMAL_NUMBER.test(asString(value)))) return refuse(value, "a number");
  return asNumber(parseNumber(value.value));
}

export function asInteger(value: Value): number {
  const number = asNumber(value);
  return Number.isInteger(number) ? number : refuse(value, "a whole number");
}

export function asBoolean(value: Value): boolean {
  if (typeof value === "boolean") return value;
  const text = value instanceof Text ? asString(value) : "";
  return /^(true|false|1|0)$/.test(text) ? text === "true" || text === "1" : refuse(value, "true or false");
}

export function asSequence(value: Value): Sequence {
  return value instanceof Sequence ? value : refuse(value, "a list, a set or a tuple");
}

export function asOrderedSequence(value: Value): Sequence {
  return value instanceof Sequence && value.kind !== "set" ? value : refuse(value, "a list or a tuple");
}

export function asMapping(value: Value): Mapping {
  if (value instanceof LazyObject) return value.toMapping();
  return value instanceof Mapping ? value : refuse(value, "a map or an object");
}

/** Returns the keys and values that a `for` expression or a dynamic block visits. */
export function iterationEntries(collection: Value): readonly (Entry | readonly [Value, Value])[] {
  if (!(collection instanceof Sequence)) return asMapping(collection).entries;
  return collection.items.map((item, index) => [collection.kind === "set" ? item : index, item]);
}
