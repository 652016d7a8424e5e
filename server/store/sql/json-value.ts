/**
 * Builds SQL conditions on a jsonb expression. No condition raises an error, whatever the type of the value. A
 * condition that does not match is false or NULL.
 */
import type { Pattern } from "../../policy/access/grant.js";
import { type Bind, orSql } from "./statement.js";

/** Returns the jsonb expression for a field. The expression is NULL for a record that lacks the field. */
export type FieldSource = (field: string) => string;

export function storedFieldSource(bind: Bind): FieldSource {
  return (field) => `(fields -> ${bind(field, "text")})`;
}

/**
 * Returns the condition that the value is a string and passes `test`, which is an operator and operand such as `= $1`.
 */
export function textCondition(value: string, test: string): string {
  return `(${value} #>> '{}' COLLATE "C" ${test} AND jsonb_typeof(${value}) = 'string')`;
}

/** Returns the value as a number, or NULL if it has another type. */
export function numberSql(value: string): string {
  return `CASE WHEN jsonb_typeof(${value}) = 'number' THEN ${value}::numeric END`;
}

/**
 * Returns ORDER BY keys for a jsonb value. jsonb's own order compares strings by the database's collation, so it is used
 * only to order types, numbers and booleans. Strings, and arrays of equal length, are ordered by their code points.
 */
export function jsonOrderSql(value: string): string {
  return `CASE jsonb_typeof(${value}) WHEN 'string' THEN '""' WHEN 'object' THEN '{}'
      WHEN 'array' THEN to_jsonb(array_fill(0, ARRAY[jsonb_array_length(${value})])) ELSE ${value} END,
    (${value}) #>> '{}' COLLATE "C"`;
}

export function likeAnySql(patterns: readonly Pattern[], bind: Bind): string {
  const likes = patterns.map((pattern) => pattern.map((literal) => literal.replace(/[\\%_]/g, "\\$&")).join("%"));
  return `LIKE ANY (${bind(likes, "text[]")})`;
}

/** A pattern is stored as the text between its wildcards, so the prefix pattern `pay-*` is `["pay-", ""]`. */
export function isPrefixPattern(pattern: Pattern): boolean {
  return pattern.length === 2 && pattern[1] === "";
}

/** With more tests than this, PostgreSQL could run out of stack while it evaluates a JSON path. */
const MAX_PATH_TESTS = 100;

/** Returns the condition that the value is an array with a string that matches one of the patterns. */
export function listMatchesSql(value: string, patterns: readonly Pattern[], bind: Bind): string {
  if (patterns.length === 0) return "FALSE";
  if (
    patterns.length <= MAX_PATH_TESTS &&
    patterns.every((pattern) => pattern.length === 1 || isPrefixPattern(pattern))
  ) {
    // A JSON path is several times faster than a subquery for each row. Its strings are quoted as in JSON.
    const tests = patterns.map(
      (pattern) => `@ ${pattern.length === 1 ? "==" : "starts with"} ${JSON.stringify(pattern[0])}`,
    );
    return `${value} @? ${bind(`strict $[*] ? (${tests.join(" || ")})`, "jsonpath")}`;
  }
  const items = `jsonb_array_elements(CASE WHEN jsonb_typeof(${value}) = 'array' THEN ${value} END)`;
  return `EXISTS (SELECT FROM ${items} AS item WHERE ${textCondition("item", likeAnySql(patterns, bind))})`;
}

/** Returns the condition that the value is a matching string, or an array that contains one. */
export function valueMatchesSql(value: string, patterns: readonly Pattern[], bind: Bind): string {
  return orSql([textCondition(value, likeAnySql(patterns, bind)), listMatchesSql(value, patterns, bind)]);
}
