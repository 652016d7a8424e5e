/**
 * Terraform's type conversions. A value is converted to the `type` of the variable that receives it. Values that must
 * share a type, such as the two results of a conditional or the elements of a list, are unified: `[1, "a"]` becomes
 * `["1", "a"]`.
 *
 * Unlike in Terraform, a null, an unknown value and an empty collection carry no type here. They unify with anything.
 */
import { quoted } from "../../../core/errors.js";
import { createSet } from "./equality.js";
import { EvaluationError } from "./errors.js";
import { asBoolean, asMapping, asNumber, asSequence, asText, refuse } from "./operands.js";
import { Text } from "./text.js";
import { Unknown } from "./unknown.js";
import { type Entry, LazyObject, Mapping, Sequence, type Value, WrittenNumber, withoutOrigin } from "./value.js";

export type Type =
  | { kind: "any" | "string" | "number" | "bool" }
  | { kind: "list" | "set" | "map"; element: Type }
  | { kind: "tuple"; elements: Type[] }
  | { kind: "object"; attributes: AttributeType[] };

export interface AttributeType {
  name: Text;
  type: Type;
  /** The value of an `optional(…)` attribute that is missing or null. A required attribute has none. */
  default?: Value;
}

export function convert(value: Value, type: Type): Value {
  if (value === null || value instanceof Unknown) return value;
  try {
    return convertKnown(value, type);
  } catch (error) {
    if (error instanceof Unknown) return error;
    throw error;
  }
}

function convertKnown(value: Value, type: Type): Value {
  switch (type.kind) {
    case "any":
      return value;
    case "string":
      return asText(value);
    case "number":
      if (value instanceof Text) return new WrittenNumber(asNumber(value), () => value.locate());
      return value instanceof WrittenNumber ? value : asNumber(value);
    case "bool":
      return asBoolean(value);
    case "list":
    case "set": {
      const items = convertAll(asSequence(value).items, type.element);
      return type.kind === "set" ? createSet(items) : new Sequence("list", items);
    }
    case "map": {
      const { entries } = asMapping(value);
      const values = entries.map(([, item]) => item);
      return withValues("map", entries, convertAll(values, type.element));
    }
    case "tuple": {
      const { items } = asSequence(value);
      if (items.length !== type.elements.length) refuse(value, `a tuple of ${type.elements.length} elements`);
      return new Sequence(
        "tuple",
        type.elements.map((element, index) => convert(items[index] ?? null, element)),
      );
    }
    case "object": {
      const object = value instanceof LazyObject ? value : asMapping(value);
      const entries = type.attributes.map((attribute): Entry => {
        const given = object.get(attribute.name.value);
        if (given === undefined && attribute.default === undefined)
          throw new EvaluationError(`The attribute ${quoted(attribute.name.value)} is required.`);
        return [attribute.name, convert(given ?? attribute.default ?? null, attribute.type)];
      });
      return new Mapping("object", entries);
    }
  }
}

function convertAll(values: readonly Value[], type: Type): readonly Value[] {
  return type.kind === "any" ? unify(values) : values.map((value) => convert(value, type));
}

function withValues(kind: Mapping["kind"], entries: readonly Entry[], values: readonly Value[]): Mapping {
  return new Mapping(
    kind,
    entries.map(([key], index) => [key, values[index] ?? null]),
  );
}

/** Converts values to one type. Returns the same array if they already have one. */
export function unify(values: readonly Value[]): readonly Value[] {
  // The types of a resource's attributes are not known, so a resource is left as it is, and so are its neighbours.
  if (values.some((value) => value instanceof LazyObject)) return values;
  const typed = values.filter((value) => value !== null && !(value instanceof Unknown));
  if (typed.length <= 1) return values;
  const unified = unifyTyped(typed);
  if (unified.every((value, index) => value === typed[index])) return values;
  let next = 0;
  return values.map((value) => (value === null || value instanceof Unknown ? value : (unified[next++] ?? null)));
}

function unifyTyped(values: readonly Value[]): readonly Value[] {
  if (values.every((value) => value instanceof Sequence)) return unifySequences(values);
  if (values.every((value) => value instanceof Mapping)) return unifyMappings(values);
  if (values.some((value) => value instanceof Text)) return values.map((value) => asText(value));
  const types = new Set(values.map((value) => typeof withoutOrigin(value)));
  if (types.size === 1 && !types.has("object")) return values;
  throw new EvaluationError("These values must have the same type, but cannot be converted to one.");
}

function unifySequences(sequences: readonly Sequence[]): Value[] {
  const rows = sequences.map(({ items }) => items);
  const staysTuple = sequences.every(({ kind, items }) => kind === "tuple" && items.length === rows[0]?.length);
  const kinds = new Set(sequences.map(({ kind }) => kind));
  const kind = staysTuple ? "tuple" : kinds.has("set") && !kinds.has("list") ? "set" : "list";
  const unified = staysTuple ? unifyColumns(rows) : unifyCells(rows);
  return sequences.map((sequence, index) => {
    const items = unified[index] ?? [];
    if (sequence.kind === kind && items === rows[index]) return sequence;
    return kind === "set" ? convert(new Sequence("list", items), SET_OF_ANY) : new Sequence(kind, items);
  });
}

const SET_OF_ANY: Type = { kind: "set", element: { kind: "any" } };

function unifyMappings(mappings: readonly Mapping[]): Value[] {
  const keys = mappings[0]?.entries ?? [];
  const staysObject = mappings.every(
    ({ kind, entries }) =>
      kind === "object" &&
      entries.length === keys.length &&
      entries.every(([key], i) => key.value === keys[i]?.[0].value),
  );
  const kind = staysObject ? "object" : "map";
  const rows = mappings.map(({ entries }) => entries.map(([, value]) => value));
  const unified = staysObject ? unifyColumns(rows) : unifyCells(rows);
  return mappings.map((mapping, index) =>
    mapping.kind === kind && unified[index] === rows[index]
      ? mapping
      : withValues(kind, mapping.entries, unified[index] ?? []),
  );
}

type Rows = readonly (readonly Value[])[];

/** Unifies the first values of all rows, then the second values, and so on. */
function unifyColumns(rows: Rows): Rows {
  const before = (rows[0] ?? []).map((_, column) => rows.map((row) => row[column] ?? null));
  const after = before.map(unify);
  if (after.every((column, index) => column === before[index])) return rows;
  return rows.map((_, row) => after.map((column) => column[row] ?? null));
}

/** Unifies all values of all rows together. */
function unifyCells(rows: Rows): Rows {
  const before = rows.flat();
  const after = unify(before);
  if (after === before) return rows;
  let next = 0;
  return rows.map((row) => row.map(() => after[next++] ?? null));
}
