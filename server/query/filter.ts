/**
 * Parses the filters of the API and of pail.yaml into a tree. For example, this becomes an `and` of two field tests:
 *
 *   { field: "status", gte: 500, lt: 600 }
 *
 * The tree has three interpreters, which property tests hold equal: evaluate-filter.ts evaluates it in memory,
 * server/store/sql/filter.ts compiles it for rows, and server/store/duckdb-sql/conditions.ts for segments. A new operator
 * needs a case in `parseTest` and in each of them.
 */
import { badInput, limitExceeded, quoted } from "../core/errors.js";
import { DEFAULT_LIMITS } from "../core/limits.js";
import { checkJson, checkText } from "../core/storable.js";
import type { Pattern } from "../policy/access/grant.js";
import type { RegexTest } from "./regex-test.js";

export type ComparisonOperator = "gt" | "gte" | "lt" | "lte";

export type FieldTest =
  | { kind: "in"; values: readonly unknown[] }
  | { kind: "startsWith" | "contains"; text: string }
  | { kind: "matches"; patterns: readonly Pattern[] }
  | { kind: ComparisonOperator; value: string | number }
  | { kind: "exists" }
  | RegexTest;

/** A validated filter. */
export type Filter =
  | { kind: "field"; field: string; test: FieldTest }
  /**
   * Matches if any field matches whose name is not in `except`. The test has the depth `nested`. Its expression must treat
   * a NUL like the edge of a string, so that several strings can be tested at once.
   */
  | { kind: "anyField"; test: RegexTest; except: readonly string[] }
  | { kind: "and" | "or"; parts: readonly Filter[] }
  | { kind: "not"; part: Filter };

export interface FilterLimits {
  filterNodes: number;
  filterDepth: number;
}

/** Grail's name for a record's bucket. Queries of records can use it as if it were a field. */
export const BUCKET_FIELD = "dt.system.bucket";

const LOGICAL_OPERATORS = ["and", "or", "not"];

/** Validates a filter as the API or pail.yaml gives it, and converts it to a tree. */
export function parseFilter(input: unknown, limits: FilterLimits = DEFAULT_LIMITS): Filter {
  let nodes = 0;
  function parse(node: unknown, depth: number): Filter {
    if (++nodes > limits.filterNodes)
      throw limitExceeded("filterNodes", limits.filterNodes, "The filter has too many nodes");
    if (depth > limits.filterDepth)
      throw limitExceeded("filterDepth", limits.filterDepth, "The filter is nested too deeply");
    if (typeof node !== "object" || node === null || Array.isArray(node)) throw badInput("A filter must be an object.");
    // GraphQL clients send null for members that they leave out, so null is ignored, except in `equals: null`.
    const entries = Object.entries(node).filter(
      ([key, value]) => value !== undefined && (value !== null || key === "equals"),
    );
    const field = entries.find(([key]) => key === "field")?.[1];
    const [key, value] = entries[0] ?? [];
    if (field === undefined && entries.length === 1 && key === "not")
      return { kind: "not", part: parse(value, depth + 1) };
    if (field === undefined && entries.length === 1 && (key === "and" || key === "or")) {
      return { kind: key, parts: requireList(key, value).map((part) => parse(part, depth + 1)) };
    }
    const tests = entries.filter(([name]) => name !== "field");
    if (typeof field !== "string" || tests.length === 0 || tests.some(([name]) => LOGICAL_OPERATORS.includes(name))) {
      throw badInput("A filter has either `field` with one or more tests, or just one of `and`, `or` and `not`.");
    }
    checkFieldName(field);
    const parts = tests.map(([name, operand]) => parseTest(field, name, operand));
    return parts.length === 1 && parts[0] ? parts[0] : { kind: "and", parts };
  }
  return parse(input, 1);
}

/** Validates the name of a field that a query tests, groups by or aggregates. */
export function checkFieldName(field: string): void {
  checkText(field, "A field name");
  if (field === "timestamp")
    throw badInput("`timestamp` is the record's time and not a field: use `from`, `to` or `interval`.");
}

/** Parses one operator and its operand, such as `startsWith: "GET"`. */
function parseTest(field: string, name: string, operand: unknown): Filter {
  const where = `\`${name}\` on ${quoted(field)}`;
  checkJson(operand, where);
  const fieldFilter = (test: FieldTest): Filter => ({ kind: "field", field, test });
  const requireText = (value: unknown): string => {
    if (typeof value !== "string") throw badInput(`${where} takes text.`);
    return value;
  };
  switch (name) {
    case "equals":
      return fieldFilter({ kind: "in", values: [operand] });
    case "in":
      return fieldFilter({ kind: "in", values: requireList(name, operand) });
    case "startsWith":
    case "contains":
      return fieldFilter({ kind: name, text: requireText(operand) });
    case "matches":
      return fieldFilter({
        kind: "matches",
        patterns: requireList(name, operand).map((pattern) => requireText(pattern).split(/\*+/)),
      });
    case "gt":
    case "gte":
    case "lt":
    case "lte":
      if (typeof operand !== "number" && typeof operand !== "string")
        throw badInput(`${where} takes a number or text.`);
      return fieldFilter({ kind: name, value: operand });
    case "exists":
      if (typeof operand !== "boolean") throw badInput(`${where} takes true or false.`);
      return operand ? fieldFilter({ kind: "exists" }) : { kind: "not", part: fieldFilter({ kind: "exists" }) };
    default:
      throw badInput(`A filter has no test ${quoted(name)}.`);
  }
}

function requireList(name: string, value: unknown): unknown[] {
  if (!Array.isArray(value)) throw badInput(`A filter's \`${name}\` takes a list.`);
  return value;
}
