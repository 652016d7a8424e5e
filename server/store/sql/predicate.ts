/** The SQL interpreter of a predicate. Property tests hold it equal to `matches`. */
import type { Pattern, Test } from "../../policy/access/grant.js";
import type { Predicate } from "../../policy/access/predicate.js";
import { type FieldSource, isPrefixPattern, isText, likeAny, listMatches, valueMatches } from "./json-value.js";
import { and, type Bind, or } from "./statement.js";

/** Field → its indexed column of the record table. */
export const INDEXED_COLUMNS: ReadonlyMap<string, string> = new Map([
  ["dt.security_context", "security_context"],
  ["k8s.namespace.name", "namespace"],
]);

export const COLUMN_CHARACTERS = 256;

/** A column holds only a value's first characters, so it settles a test just for text that is shorter. */
export function fitsColumn(text: string): boolean {
  return text.length < COLUMN_CHARACTERS;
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
      return (predicate.kind === "and" ? and : or)(
        predicate.parts.map((part) => predicateSql(part, source, bind, columns)),
      );
  }
}

/** `value` is a function because a parameter that is bound must also be used. */
function testSql(test: Test, value: () => string, column: string | undefined, bind: Bind): string {
  switch (test.kind) {
    case "in":
      if (column && !test.negated && test.values.every(fitsColumn)) return columnIn(column, test.values, bind);
      return isText(value(), `${test.negated ? "<> ALL" : "= ANY"} (${bind(test.values, "text[]")})`);
    case "prefix":
      if (column && !test.negated && fitsColumn(test.prefix)) return columnStartsWith(column, test.prefix, bind);
      return isText(value(), `^@ ${bind(test.prefix, "text")} = ${!test.negated}`);
    case "match":
      return column ? columnMatches(column, value(), test.patterns, bind) : valueMatches(value(), test.patterns, bind);
    default:
      return "FALSE";
  }
}

export function columnIn(column: string, values: readonly string[], bind: Bind): string {
  return values.length === 1 ? `${column} = ${bind(values[0], "text")}` : `${column} = ANY (${bind(values, "text[]")})`;
}

/** The first text after all that start with the prefix, in byte order. Undefined where that is no simple step. */
export function endOfPrefix(prefix: string): string | undefined {
  const last = prefix.charCodeAt(prefix.length - 1);
  return last < 0xd7ff ? prefix.slice(0, -1) + String.fromCharCode(last + 1) : undefined;
}

/** As a range, which an index serves even when the prefix is a parameter. The column's collation is byte order. */
function columnStartsWith(column: string, prefix: string, bind: Bind): string {
  const end = endOfPrefix(prefix);
  const from = `${column} >= ${bind(prefix, "text")}`;
  if (end !== undefined) return `(${from} AND ${column} < ${bind(end, "text")})`;
  return `(${from} AND starts_with(${column}, ${bind(prefix, "text")}))`;
}

/** Each takes two parameters, where any number of patterns take one. */
const MAX_RANGES = 100;

function columnMatches(column: string, value: string, patterns: readonly Pattern[], bind: Bind): string {
  const whole: string[] = [];
  const general: Pattern[] = [];
  const tests: string[] = [];
  for (const pattern of patterns) {
    const head = pattern[0] ?? "";
    if (fitsColumn(head) && pattern.length === 1) whole.push(head);
    else if (fitsColumn(head) && isPrefixPattern(pattern) && tests.length < MAX_RANGES)
      tests.push(columnStartsWith(column, head, bind));
    else general.push(pattern);
  }
  if (whole.length > 0) tests.push(columnIn(column, whole, bind));
  if (general.length > 0) tests.push(isText(value, likeAny(general, bind)));
  return or([...tests, `(has_lists AND ${listMatches(value, patterns, bind)})`]);
}
