/** Where in the record table's indexes the records of a predicate lie. */
import type { Pattern, Test } from "../../policy/access/grant.js";
import type { FieldCondition } from "../../policy/access/predicate.js";
import { isPrefixPattern } from "./json-value.js";
import { endOfPrefix, fitsColumn, INDEXED_COLUMNS } from "./predicate.js";

export type IndexKey = {
  /** Every record under this key passes the predicate. */
  exact: boolean;
} & (
  | { kind: "value"; column: string; value: string }
  | { kind: "range"; column: string; from: string; to: string }
  | { kind: "list"; pattern: Pattern }
);

/** Each record that passes lies under one of these keys. Undefined if the indexes cannot promise that. */
export function indexKeys(condition: FieldCondition): IndexKey[] | undefined {
  if (condition.kind === "test") {
    const column = INDEXED_COLUMNS.get(condition.field);
    return column === undefined ? undefined : testKeys(condition.test, column);
  }
  const parts = condition.parts.map(indexKeys);
  if (condition.kind === "or") return allKnown(parts)?.flat();
  const [fewest] = parts.filter((keys) => keys !== undefined).sort((a, b) => a.length - b.length);
  return fewest?.map((key) => ({ ...key, exact: false }));
}

function testKeys(test: Test, column: string): IndexKey[] | undefined {
  if (test.kind === "match") {
    const strings = allKnown(test.patterns.map((pattern) => patternKey(pattern, column)));
    return (
      strings && [...strings, ...test.patterns.map((pattern) => ({ kind: "list" as const, pattern, exact: false }))]
    );
  }
  if (test.kind === "in" && !test.negated) return allKnown(test.values.map((value) => patternKey([value], column)));
  return test.kind === "prefix" && !test.negated ? allKnown([patternKey([test.prefix, ""], column)]) : undefined;
}

function patternKey(pattern: Pattern, column: string): IndexKey | undefined {
  const [head = ""] = pattern;
  if (!fitsColumn(head)) return undefined;
  if (pattern.length === 1) return { kind: "value", column, value: head, exact: true };
  const to = endOfPrefix(head);
  return to === undefined ? undefined : { kind: "range", column, from: head, to, exact: isPrefixPattern(pattern) };
}

function allKnown<T>(items: readonly (T | undefined)[]): T[] | undefined {
  const known = items.filter((item) => item !== undefined);
  return known.length === items.length ? known : undefined;
}

/** As in the migration's `list_terms`. */
const TERM_CHARACTERS = 100;

/** A tsquery that finds, in `list_terms(fields)`, at least the lists with a string that fits a pattern. */
export function listTermsQuery(patterns: readonly Pattern[]): string {
  const terms = patterns.map(([head = "", ...rest]) => {
    const term = [...head].slice(0, TERM_CHARACTERS).join("");
    return `'=${term.replace(/['\\]/g, "\\$&")}'${rest.length > 0 ? ":*" : ""}`;
  });
  return ["many", ...terms].join(" | ");
}
