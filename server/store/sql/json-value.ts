/** Tests on a jsonb expression. None can fail, whatever its type; each is false or NULL where it does not hold. */
import type { Pattern } from "../../policy/access/grant.js";
import { type Bind, or } from "./statement.js";

/** Field → the jsonb expression for it, which is NULL where the field is absent. */
export type FieldSource = (field: string) => string;

export function storedField(bind: Bind): FieldSource {
  return (field) => `(fields -> ${bind(field, "text")})`;
}

/** `test` continues the value's text: `= $1`. */
export function isText(value: string, test: string): string {
  return `(${value} #>> '{}' COLLATE "C" ${test} AND jsonb_typeof(${value}) = 'string')`;
}

export function asNumber(value: string): string {
  return `CASE WHEN jsonb_typeof(${value}) = 'number' THEN ${value}::numeric END`;
}

export function likeAny(patterns: readonly Pattern[], bind: Bind): string {
  const likes = patterns.map((pattern) => pattern.map((run) => run.replace(/[\\%_]/g, "\\$&")).join("%"));
  return `LIKE ANY (${bind(likes, "text[]")})`;
}

export function isPrefixPattern(pattern: Pattern): boolean {
  return pattern.length === 2 && pattern[1] === "";
}

/** Beyond this many, a JSON path's own recursion could run out of stack. */
const MAX_PATH_TESTS = 100;

/** Whether the value is an array with a string that fits a pattern. */
export function listMatches(value: string, patterns: readonly Pattern[], bind: Bind): string {
  if (patterns.length === 0) return "FALSE";
  if (
    patterns.length <= MAX_PATH_TESTS &&
    patterns.every((pattern) => pattern.length === 1 || isPrefixPattern(pattern))
  ) {
    // Several times quicker than a subquery for each row. A JSON path writes its strings as JSON does.
    const tests = patterns.map(
      (pattern) => `@ ${pattern.length === 1 ? "==" : "starts with"} ${JSON.stringify(pattern[0])}`,
    );
    return `${value} @? ${bind(`strict $[*] ? (${tests.join(" || ")})`, "jsonpath")}`;
  }
  const items = `jsonb_array_elements(CASE WHEN jsonb_typeof(${value}) = 'array' THEN ${value} END)`;
  return `EXISTS (SELECT FROM ${items} AS item WHERE ${isText("item", likeAny(patterns, bind))})`;
}

export function valueMatches(value: string, patterns: readonly Pattern[], bind: Bind): string {
  return or([isText(value, likeAny(patterns, bind)), listMatches(value, patterns, bind)]);
}
