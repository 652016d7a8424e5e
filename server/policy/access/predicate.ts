/** Predicates on a record's fields. They are what remains of a user's grants once the bucket and the time are known. */

import type { ValueTest } from "./grant.js";
import { matchesTest } from "./match.js";

/** A record's fields, flattened to dotted names. */
export type RecordFields = Readonly<Record<string, unknown>>;

export type FieldCondition =
  { kind: "test"; field: string; test: ValueTest } | { kind: "and" | "or"; parts: readonly FieldCondition[] };

/**
 * Says which records are visible. "No record" and "every record" have kinds of their own, because an empty OR could
 * easily be dropped by mistake, which would show every record.
 */
export type Predicate = { kind: "nothing" } | { kind: "everything" } | FieldCondition;

export const NOTHING: Predicate = { kind: "nothing" };
export const EVERYTHING: Predicate = { kind: "everything" };

export function allOf(predicates: readonly Predicate[]): Predicate {
  if (predicates.some((predicate) => predicate.kind === "nothing")) return NOTHING;
  return combine("and", flattenParts("and", predicates)) ?? EVERYTHING;
}

export function anyOf(predicates: readonly Predicate[]): Predicate {
  if (predicates.some((predicate) => predicate.kind === "everything")) return EVERYTHING;
  return combine("or", mergeInLists(flattenParts("or", predicates))) ?? NOTHING;
}

export function matches(predicate: Predicate, fields: RecordFields): boolean {
  switch (predicate.kind) {
    case "nothing":
      return false;
    case "everything":
      return true;
    case "test":
      return matchesTest(predicate.test, fields[predicate.field]);
    case "and":
      return predicate.parts.every((part) => matches(part, fields));
    case "or":
      return predicate.parts.some((part) => matches(part, fields));
  }
}

/**
 * Returns the operands of an AND or an OR, with nested ones of the same kind inlined, and no constants or duplicates.
 */
function flattenParts(kind: "and" | "or", predicates: readonly Predicate[]): FieldCondition[] {
  const parts = predicates.flatMap((predicate): readonly FieldCondition[] => {
    if (predicate.kind === "nothing" || predicate.kind === "everything") return [];
    return predicate.kind === kind ? predicate.parts : [predicate];
  });
  return parts.length < 2 ? parts : [...new Map(parts.map((part) => [JSON.stringify(part), part])).values()];
}

function combine(kind: "and" | "or", parts: readonly FieldCondition[]): FieldCondition | undefined {
  return parts.length > 1 ? { kind, parts } : parts[0];
}

/** Merges the alternatives on one field, so that `a = "x" OR a = "y"` becomes `a IN ("x", "y")`. */
function mergeInLists(parts: readonly FieldCondition[]): FieldCondition[] {
  const lists = new Map<string, Set<string>>();
  const others: FieldCondition[] = [];
  for (const part of parts) {
    if (part.kind !== "test" || part.test.kind !== "in" || part.test.negated) {
      others.push(part);
      continue;
    }
    const values = lists.get(part.field) ?? new Set();
    for (const value of part.test.values) values.add(value);
    lists.set(part.field, values);
  }
  const merged = [...lists].map(
    ([field, values]): FieldCondition => ({
      kind: "test",
      field,
      test: { kind: "in", values: [...values], negated: false },
    }),
  );
  return [...merged, ...others];
}
