/** Turns OTLP attributes into a record's fields. */

import { isDeepStrictEqual } from "node:util";
import type { Limits } from "../../core/limits.js";
import { RecordProblem } from "../flatten.js";
import { type Int64, toJsonDouble, toJsonInteger } from "./values.js";

export interface AnyValue {
  /** The name of the member that is set. The other members read as their default values. */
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

/**
 * Flattens nested maps to dotted names. The result is a list, because a name can then occur twice: `a.b` may also be
 * given as `b` inside `a`. `depth` is the nesting level of the attributes, where 1 is the record itself.
 */
export function flattenAttributes(attributes: readonly Attribute[], limits: Limits, depth = 1): Field[] {
  const fields: Field[] = [];
  function addFields(members: readonly Attribute[], prefix: string, level: number): void {
    for (const { key, value } of members) {
      const name = prefix + (key || "_");
      const nested = value?.kvlistValue?.values;
      if (nested?.length) addFields(nested, `${name}.`, nextDepth(name, level, limits));
      else fields.push([name, toJsonValue(value, name, level, limits)]);
    }
  }
  addFields(attributes, "", depth);
  return fields;
}

function toJsonValue(anyValue: AnyValue | null, name: string, depth: number, limits: Limits): unknown {
  switch (anyValue?.value) {
    case "stringValue":
      return anyValue.stringValue;
    case "boolValue":
      return anyValue.boolValue;
    case "intValue":
      return toJsonInteger(anyValue.intValue);
    case "doubleValue":
      return toJsonDouble(anyValue.doubleValue);
    case "bytesValue":
      return anyValue.bytesValue.toString("base64");
    case "arrayValue": {
      const level = nextDepth(name, depth, limits);
      return anyValue.arrayValue.values.map((item) => toJsonValue(item, name, level, limits));
    }
    case "kvlistValue":
      return mergeFields([
        flattenAttributes(anyValue.kvlistValue?.values ?? [], limits, nextDepth(name, depth, limits)),
      ]);
    default:
      return null;
  }
}

/** Returns the next nesting level, or throws if it would exceed the limit. */
function nextDepth(name: string, depth: number, { recordDepth }: Limits): number {
  if (depth < recordDepth) return depth + 1;
  throw new RecordProblem(name, `is nested too deeply; the limit (recordDepth) is ${recordDepth}`);
}

/**
 * Merges lists of fields into one object. If a name occurs twice, the first value keeps it, and a different later value
 * is stored under a dotted child of the name, so that a fieldset which hides the name hides that value too:
 *
 *   [["host", "a"]] and [["host", "b"]]  become  { "host": "a", "host.overwritten1": "b" }
 */
export function mergeFields(
  layers: readonly (readonly Field[])[],
  onOverwritten?: (name: string) => void,
): Record<string, unknown> {
  const merged: Record<string, unknown> = Object.create(null);
  let overwriteCounts: Map<string, number> | undefined;
  for (const layer of layers) {
    for (const [name, value] of layer) {
      if (value === undefined) continue;
      if (merged[name] === undefined) {
        merged[name] = value;
      } else if (!isDeepStrictEqual(merged[name], value)) {
        overwriteCounts ??= new Map();
        let count = (overwriteCounts.get(name) ?? 0) + 1;
        while (merged[`${name}.overwritten${count}`] !== undefined) count++;
        overwriteCounts.set(name, count);
        merged[`${name}.overwritten${count}`] = value;
        onOverwritten?.(name);
      }
    }
  }
  return merged;
}

/**
 * Builds an element of one of a record's arrays, such as a span's event. It lies at level 3: record, array, element.
 */
export function buildArrayElement(
  derivedFields: readonly Field[],
  attributes: readonly Attribute[],
  limits: Limits,
): object {
  return mergeFields([derivedFields, flattenAttributes(attributes, limits, 3)]);
}
