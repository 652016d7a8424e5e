/**
 * Compiles a policy's predicate to SQL. Property tests hold the result equal to the in-memory evaluation in
 * server/policy/access/predicate.ts.
 */
import type { Pattern, ValueTest } from "../../policy/access/grant.js";
import type { Predicate } from "../../policy/access/predicate.js";
import {
  type FieldSource,
  isPrefixPattern,
  likeAnySql,
  listMatchesSql,
  textCondition,
  valueMatchesSql,
} from "./json-value.js";
import { andSql, type Bind, orSql } from "./statement.js";

/** The fields that have a generated, indexed column in the `records` table, and the names of those columns. */
export const INDEXED_COLUMNS: ReadonlyMap<string, string> = new Map([
  ["dt.security_context", "security_context"],
  ["k8s.namespace.name", "namespace"],
]);

export const INDEXED_COLUMN_LENGTH = 256;

/** An indexed column holds only the first characters of a value, so it can decide a test only for shorter text. */
export function fitsColumn(text: string): boolean {
  return text.length < INDEXED_COLUMN_LENGTH;
}

export function predicateSql(
  predicate: Predicate,
  source: FieldSource,
  bind: Bind,
  columns: ReadonlyMap<string, string> = new Map(),
): string {
  switch (predicate.kind) {
    case "nothing":
      return "FALSE";
    case "everything":
      return "TRUE";
    case "test":
      return testSql(predicate.test, () => source(predicate.field), columns.get(predicate.field), bind);
    default:
      return (predicate.kind === "and" ? andSql : orSql)(
        predicate.parts.map((part) => predicateSql(part, source, bind, columns)),
      );
  }
}

/**
 * `value` is a function because calling it binds a parameter, and PostgreSQL rejects a parameter that is never used.
 */
function testSql(test: ValueTest, value: () => string, column: string | undefined, bind: Bind): string {
  switch (test.kind) {
    case "in":
      if (column && !test.negated && test.values.every(fitsColumn)) return columnInSql(column, test.values, bind);
      return textCondition(value(), `${test.negated ? "<> ALL" : "= ANY"} (${bind(test.values, "text[]")})`);
    case "prefix":
      if (test.anyElement) return valueMatchesSql(value(), [[test.prefix, ""]], bind);
      if (column && !test.negated && fitsColumn(test.prefix)) return columnStartsWithSql(column, test.prefix, bind);
      return textCondition(value(), `^@ ${bind(test.prefix, "text")} = ${!test.negated}`);
    case "match":
      return column
        ? columnMatchesSql(column, value(), test.patterns, bind)
        : valueMatchesSql(value(), test.patterns, bind);
    default:
      return "FALSE";
  }
}

export function columnInSql(column: string, values: readonly string[], bind: Bind): string {
  return values.length === 1 ? `${column} = ${bind(values[0], "text")}` : `${column} = ANY (${bind(values, "text[]")})`;
}

/**
 * Returns the first text, in byte order, after all texts that start with the prefix: "pay." for "pay-". Returns
 * undefined if the prefix is empty, or if its last character cannot simply be incremented.
 */
export function prefixUpperBound(prefix: string): string | undefined {
  const last = prefix.charCodeAt(prefix.length - 1);
  return last < 0xd7ff ? prefix.slice(0, -1) + String.fromCharCode(last + 1) : undefined;
}

/** Tests a prefix as a range, which can use an index even when the prefix is a parameter. The column sorts by bytes. */
function columnStartsWithSql(column: string, prefix: string, bind: Bind): string {
  const end = prefixUpperBound(prefix);
  const from = `${column} >= ${bind(prefix, "text")}`;
  if (end !== undefined) return `(${from} AND ${column} < ${bind(end, "text")})`;
  return `(${from} AND starts_with(${column}, ${bind(prefix, "text")}))`;
}

/** At most this many prefixes become ranges. Each range takes two parameters, whereas all LIKE patterns share one. */
const MAX_RANGES = 100;

/**
 * Compiles MATCH on an indexed field. Exact values and prefixes use the column; other patterns and arrays use the JSON.
 */
function columnMatchesSql(column: string, value: string, patterns: readonly Pattern[], bind: Bind): string {
  const exactValues: string[] = [];
  const otherPatterns: Pattern[] = [];
  const tests: string[] = [];
  for (const pattern of patterns) {
    const head = pattern[0] ?? "";
    if (fitsColumn(head) && pattern.length === 1) exactValues.push(head);
    else if (fitsColumn(head) && isPrefixPattern(pattern) && tests.length < MAX_RANGES)
      tests.push(columnStartsWithSql(column, head, bind));
    else otherPatterns.push(pattern);
  }
  if (exactValues.length > 0) tests.push(columnInSql(column, exactValues, bind));
  if (otherPatterns.length > 0) tests.push(textCondition(value, likeAnySql(otherPatterns, bind)));
  return orSql([...tests, `(has_lists AND ${listMatchesSql(value, patterns, bind)})`]);
}
