import { isDeepStrictEqual } from "node:util";
import type { Limits } from "../../core/limits.js";
import { RecordProblem } from "../flatten.js";
import { double, type Int64, integer } from "./values.js";

export interface AnyValue {
  /** Names the member that is set. The others read as their defaults. */
  value: Exclude<keyof AnyValue, "value"> | undefined;
  stringValue: string;
  boolValue: boolean;
  intValue: Int64;
  doubleValue: number;
  arrayValue: { values: AnyValue[] };
  kvlistValue: { values: Attribute[] } | null;
  bytesValue: Buffer;
}

export interface Attribute {
  key: string;
  value: AnyValue | null;
}

/** A field whose value is undefined is absent. */
export type Field = readonly [name: string, value: unknown];

/** Maps flatten to dotted names, which may then repeat. `depth` counts from 1, the record itself. */
export function fieldsOf(attributes: readonly Attribute[], limits: Limits, depth = 1): Field[] {
  const fields: Field[] = [];
  function add(members: readonly Attribute[], prefix: string, level: number): void {
    for (const { key, value } of members) {
      const name = prefix + (key || "_");
      const nested = value?.kvlistValue?.values;
      if (nested?.length) add(nested, `${name}.`, deeper(name, level, limits));
      else fields.push([name, plain(value, name, level, limits)]);
    }
  }
  add(attributes, "", depth);
  return fields;
}

function plain(any: AnyValue | null, name: string, depth: number, limits: Limits): unknown {
  switch (any?.value) {
    case "stringValue":
      return any.stringValue;
    case "boolValue":
      return any.boolValue;
    case "intValue":
      return integer(any.intValue);
    case "doubleValue":
      return double(any.doubleValue);
    case "bytesValue":
      return any.bytesValue.toString("base64");
    case "arrayValue": {
      const level = deeper(name, depth, limits);
      return any.arrayValue.values.map((item) => plain(item, name, level, limits));
    }
    case "kvlistValue":
      return merge([fieldsOf(any.kvlistValue?.values ?? [], limits, deeper(name, depth, limits))]);
    default:
      return null;
  }
}

function deeper(name: string, depth: number, { recordDepth }: Limits): number {
  if (depth < recordDepth) return depth + 1;
  throw new RecordProblem(name, `is nested too deeply; the limit (recordDepth) is ${recordDepth}`);
}

/**
 * Of the fields that share a name, the first keeps it. One with another value is kept as a dotted child of that name,
 * so that a fieldset which hides the name hides it too.
 */
export function merge(
  layers: readonly (readonly Field[])[],
  onOverwritten?: (name: string) => void,
): Record<string, unknown> {
  const merged: Record<string, unknown> = Object.create(null);
  let repeats: Map<string, number> | undefined;
  for (const layer of layers) {
    for (const [name, value] of layer) {
      if (value === undefined) continue;
      if (merged[name] === undefined) {
        merged[name] = value;
      } else if (!isDeepStrictEqual(merged[name], value)) {
        repeats ??= new Map();
        let count = (repeats.get(name) ?? 0) + 1;
        while (merged[`${name}.overwritten${count}`] !== undefined) count++;
        repeats.set(name, count);
        merged[`${name}.overwritten${count}`] = value;
        onOverwritten?.(name);
      }
    }
  }
  return merged;
}

/** An item of one of a record's arrays, such as a span's event. */
export function arrayItem(own: readonly Field[], attributes: readonly Attribute[], limits: Limits): object {
  return merge([own, fieldsOf(attributes, limits, 3)]);
}
