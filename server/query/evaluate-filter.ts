/** Evaluates a filter in memory. Property tests hold this equal to the SQL of server/store/sql/filter.ts. */

import { matchesTest } from "../policy/access/match.js";
import type { RecordFields } from "../policy/access/predicate.js";
import type { FieldTest, Filter } from "./filter.js";
import { matchesRegexTest } from "./regex-test.js";

export function matchesFilter(filter: Filter, fields: RecordFields): boolean {
  switch (filter.kind) {
    case "and":
      return filter.parts.every((part) => matchesFilter(part, fields));
    case "or":
      return filter.parts.some((part) => matchesFilter(part, fields));
    case "not":
      return !matchesFilter(filter.part, fields);
    case "anyField":
      return Object.entries(fields).some(
        ([name, value]) => !filter.except.includes(name) && matchesRegexTest(filter.test, value),
      );
    case "field":
      return Object.hasOwn(fields, filter.field) && matchesFieldTest(filter.test, fields[filter.field]);
  }
}

function matchesFieldTest(test: FieldTest, value: unknown): boolean {
  switch (test.kind) {
    case "exists":
      return true;
    case "in":
      return test.values.some((candidate) => jsonEquals(candidate, value));
    case "startsWith":
      return typeof value === "string" && value.startsWith(test.text);
    case "contains":
      return typeof value === "string" && value.includes(test.text);
    case "matches":
      return matchesTest({ kind: "match", patterns: test.patterns }, value);
    case "regex":
      return matchesRegexTest(test, value);
    case "gt":
    case "gte":
    case "lt":
    case "lte": {
      const order = compare(value, test.value);
      return { gt: order > 0, gte: order >= 0, lt: order < 0, lte: order <= 0 }[test.kind];
    }
  }
}

/**
 * Compares numbers by value and text by code point. Values of different types give NaN, which fails every comparison.
 */
function compare(left: unknown, right: string | number): number {
  if (typeof left === "number" && typeof right === "number") return left - right;
  if (typeof left !== "string" || typeof right !== "string") return Number.NaN;
  let index = 0;
  while (index < left.length && left[index] === right[index]) index++;
  return (left.codePointAt(index) ?? -1) - (right.codePointAt(index) ?? -1);
}

function jsonEquals(left: unknown, right: unknown): boolean {
  if (typeof left !== "object" || typeof right !== "object" || left === null || right === null) return left === right;
  if (Array.isArray(left) !== Array.isArray(right)) return false;
  const others = new Map(Object.entries(right));
  const entries = Object.entries(left);
  return (
    entries.length === others.size &&
    entries.every(([key, value]) => others.has(key) && jsonEquals(value, others.get(key)))
  );
}
