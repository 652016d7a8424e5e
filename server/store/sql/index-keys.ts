/**
 * Works out which index entries can hold the records that match a predicate. For example, `dt.security_context MATCH
 * ("pay-*")` has two keys: the range from "pay-" to "pay." in the column `security_context`, and the same pattern in
 * the index on arrays (a `list` key).
 */
import type { Pattern, ValueTest } from "../../policy/access/grant.js";
import type { FieldCondition } from "../../policy/access/predicate.js";
import { isPrefixPattern } from "./json-value.js";
import { fitsColumn, INDEXED_COLUMNS, prefixUpperBound } from "./predicate.js";

export type IndexKey = {
  /** True if every record under this key matches the predicate, so that the predicate need not be tested again. */
  exact: boolean;
} & (
  | { kind: "value"; column: string; value: string }
  | { kind: "range"; column: string; from: string; to: string }
  | { kind: "list"; pattern: Pattern }
);

/** Returns keys that together cover every matching record, or undefined if the indexes cannot guarantee that. */
export function indexKeys(condition: FieldCondition): IndexKey[] | undefined {
  if (condition.kind === "test") {
    const column = INDEXED_COLUMNS.get(condition.field);
    return column === undefined ? undefined : testKeys(condition.test, column);
  }
  const parts = condition.parts.map(indexKeys);
  if (condition.kind === "or") return allOrUndefined(parts)?.flat();
  // The keys of any one part cover an AND, so take the part that has the fewest.
  const [fewest] = parts.filter((keys) => keys !== undefined).sort((a, b) => a.length - b.length);
  return fewest?.map((key) => ({ ...key, exact: false }));
}

function testKeys(test: ValueTest, column: string): IndexKey[] | undefined {
  if (test.kind === "match") {
    const strings = allOrUndefined(test.patterns.map((pattern) => patternKey(pattern, column)));
    return (
      strings && [...strings, ...test.patterns.map((pattern) => ({ kind: "list" as const, pattern, exact: false }))]
    );
  }
  if (test.kind === "in" && !test.negated)
    return allOrUndefined(test.values.map((value) => patternKey([value], column)));
  return test.kind === "prefix" && !test.negated ? allOrUndefined([patternKey([test.prefix, ""], column)]) : undefined;
}

function patternKey(pattern: Pattern, column: string): IndexKey | undefined {
  const [head = ""] = pattern;
  if (!fitsColumn(head)) return undefined;
  if (pattern.length === 1) return { kind: "value", column, value: head, exact: true };
  const to = prefixUpperBound(head);
  return to === undefined ? undefined : { kind: "range", column, from: head, to, exact: isPrefixPattern(pattern) };
}

function allOrUndefined<T>(items: readonly (T | undefined)[]): T[] | undefined {
  const defined = items.filter((item) => item !== undefined);
  return defined.length === items.length ? defined : undefined;
}

/** The SQL function `list_terms` indexes this many characters of each string. See prisma/migrations. */
const LIST_TERM_LENGTH = 100;

/**
 * Returns a tsquery on `list_terms(fields)` that finds every record with an array element that matches a pattern, and
 * possibly others. The term `many` marks the records whose arrays are too long to index.
 */
export function listTermsQuery(patterns: readonly Pattern[]): string {
  const terms = patterns.map(([head = "", ...rest]) => {
    const term = [...head].slice(0, LIST_TERM_LENGTH).join("");
    return `'=${term.replace(/['\\]/g, "\\$&")}'${rest.length > 0 ? ":*" : ""}`;
  });
  return ["many", ...terms].join(" | ");
}
