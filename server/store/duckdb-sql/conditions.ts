/**
 * Compiles predicates and filters to DuckDB conditions on a segment's file. Property tests hold the result equal to the
 * evaluation in memory, and to the SQL for rows in server/store/sql.
 *
 * Segments have different columns, so a filter is compiled once and then applied to the fields of each segment. For
 * example, `{ field: "status", gte: 500 }` becomes:
 *
 *   number_… >= $p0                                      where `status` always holds a number
 *   number_… >= $p0 OR TRY_CAST(json_… AS DOUBLE) >= $p0  where it also holds other values
 *   FALSE                                                where the catalogue shows that it is absent, or at most 404
 *
 * To add an operator, add a case to `filterTestCases` that says how to test each kind of value.
 */
import type { Pattern, ValueTest } from "../../policy/access/grant.js";
import { matchesTest } from "../../policy/access/match.js";
import type { Predicate } from "../../policy/access/predicate.js";
import { matchesFilter } from "../../query/evaluate-filter.js";
import type { FieldTest, Filter } from "../../query/filter.js";
import { isPrefixPattern } from "../sql/json-value.js";
import { allSql, anySql, type DuckDbParameters, FALSE, notSql, someElementSql, TRUE } from "./expression.js";
import { type FieldLookup, type FieldSql, parsedNumberSql } from "./field-sql.js";
import { printJsonb } from "./print-jsonb.js";
import { hasRequiredTextSql, regexCases } from "./regex.js";
import type { ConditionOn, TestCases } from "./test-cases.js";
import type { VisibleFields } from "./visible-fields.js";

/** Returns the condition for the fields of one segment. A condition that does not match is false or NULL. */
export type CompiledCondition<Fields = FieldLookup> = (fields: Fields) => string;

export function compilePredicate(predicate: Predicate, parameters: DuckDbParameters): CompiledCondition {
  switch (predicate.kind) {
    case "nothing":
      return () => FALSE;
    case "everything":
      return () => TRUE;
    case "test": {
      const { field, test } = predicate;
      const matchesString = (text: string): boolean => matchesTest(test, text);
      return compileTest(field, test, { ...policyTestCases(test, parameters), matchesString });
    }
    default:
      return combine(
        predicate.kind,
        predicate.parts.map((part) => compilePredicate(part, parameters)),
      );
  }
}

export function compileFilter(filter: Filter, parameters: DuckDbParameters): CompiledCondition<VisibleFields> {
  switch (filter.kind) {
    case "field": {
      const { field, test } = filter;
      const matchesString = (text: string): boolean => matchesFilter(filter, { [field]: text });
      const condition = compileTest(field, test, { matchesString, ...filterTestCases(test, parameters) });
      return (fields) => condition((name) => fields.get(name));
    }
    case "anyField":
      return compileAnyField(filter, parameters);
    case "not": {
      const part = compileFilter(filter.part, parameters);
      return (fields) => notSql(part(fields));
    }
    default:
      return combine(
        filter.kind,
        filter.parts.map((part) => compileFilter(part, parameters)),
      );
  }
}

/**
 * Each use of a long regular expression takes milliseconds to compile. So if any string column has the required text, the
 * expression is applied once, to the strings joined by a NUL.
 */
function compileAnyField(
  { test, except }: Extract<Filter, { kind: "anyField" }>,
  parameters: DuckDbParameters,
): CompiledCondition<VisibleFields> {
  const cases = regexCases(test, parameters);
  const hasRequiredText: TestCases = {
    string: (text) => hasRequiredTextSql(test, text, parameters),
    matchesString: cases.matchesString,
  };
  const isExcepted = `list_contains(${parameters.bindList(except)}, entry.key)`;
  const entryMatches = allSql([cases.json?.("entry.value") ?? FALSE, notSql(isExcepted)]);
  return (fields) => {
    const columns = fields.columns().flatMap(({ name, field }) => (except.includes(name) ? [] : [field]));
    const candidates = columns
      .map((field) => ({ text: field.string, condition: testStringSql(field, hasRequiredText) }))
      .filter(({ condition }) => condition !== FALSE);
    const joinedMatches = cases.string?.(`concat_ws(chr(0), ${candidates.map(({ text }) => text).join(", ")})`);
    const rareEntries = fields.rareEntriesSql();
    return anySql([
      candidates.length > 0
        ? `(CASE WHEN ${anySql(candidates.map(({ condition }) => condition))} THEN ${joinedMatches} END)`
        : FALSE,
      ...columns.map((field) => testFieldSql(field, { ...cases, string: undefined })),
      rareEntries ? someElementSql(rareEntries, "entry", entryMatches) : FALSE,
    ]);
  };
}

function combine<Fields>(kind: "and" | "or", parts: readonly CompiledCondition<Fields>[]): CompiledCondition<Fields> {
  return (fields) => (kind === "and" ? allSql : anySql)(parts.map((part) => part(fields)));
}

function policyTestCases(test: ValueTest, parameters: DuckDbParameters): TestCases {
  switch (test.kind) {
    case "in": {
      const isListed = parameters.isOneOf(test.values);
      return { string: test.negated ? (text) => `(${text} IS NOT NULL AND NOT ${isListed(text)})` : isListed };
    }
    case "prefix":
      if (test.anyElement) return patternCases([[test.prefix, ""]], parameters);
      return {
        string: (text) => `(${test.negated ? "NOT " : ""}starts_with(${text}, ${parameters.bind(test.prefix)}))`,
      };
    case "match":
      return patternCases(test.patterns, parameters);
    case "before":
    case "after":
      return {};
  }
}

const COMPARISONS = { gt: ">", gte: ">=", lt: "<", lte: "<=" } as const;

function filterTestCases(test: FieldTest, parameters: DuckDbParameters): TestCases {
  switch (test.kind) {
    case "exists": {
      const isPresent: ConditionOn = (value) => `(${value} IS NOT NULL)`;
      return { string: isPresent, number: isPresent, json: isPresent };
    }
    case "in": {
      const numbers = test.values.filter((value) => typeof value === "number");
      return {
        string: parameters.isOneOf(test.values.filter((value) => typeof value === "string")),
        number: parameters.isOneOf(numbers),
        json: parameters.isOneOf(test.values.filter((value) => typeof value !== "string").map(printJsonb)),
        mayMatchBetween: (min, max) => numbers.some((number) => number >= min && number <= max),
      };
    }
    case "startsWith":
      return { string: (text) => `starts_with(${text}, ${parameters.bind(test.text)})` };
    case "contains":
      return { string: (text) => `contains(${text}, ${parameters.bind(test.text)})` };
    case "matches":
      return patternCases(test.patterns, parameters);
    case "regex":
      return regexCases(test, parameters);
    case "gt":
    case "gte":
    case "lt":
    case "lte": {
      const { kind, value } = test;
      const compare: ConditionOn = (left) => `(${left} ${COMPARISONS[kind]} ${parameters.bind(value)})`;
      if (typeof value === "string") return { string: compare };
      return {
        number: compare,
        json: (printed) => compare(parsedNumberSql(printed)),
        mayMatchBetween: (min, max) =>
          ({ gt: max > value, gte: max >= value, lt: min < value, lte: min <= value })[kind],
      };
    }
  }
}

/** With more patterns than this, regular expressions are faster than a test for each pattern. */
const MAX_SEPARATE_PATTERNS = 8;
/** DuckDB limits the size of one regular expression. */
const PATTERNS_PER_REGEX = 100;

/**
 * Tests a string, or the strings in an array, against wildcard patterns. It does not use LIKE, which DuckDB evaluates by
 * backtracking, so that a pattern with many wildcards could run for hours without being interruptible.
 */
function patternCases(patterns: readonly Pattern[], parameters: DuckDbParameters): TestCases {
  const exactValues = patterns.flatMap((pattern) => (pattern.length === 1 ? pattern : []));
  const wildcards = patterns.filter((pattern) => pattern.length > 1);
  const tests: ConditionOn[] = [];
  if (wildcards.length <= MAX_SEPARATE_PATTERNS && wildcards.every(isPrefixPattern)) {
    for (const [prefix = ""] of wildcards) tests.push((text) => `starts_with(${text}, ${parameters.bind(prefix)})`);
  } else {
    for (let start = 0; start < wildcards.length; start += PATTERNS_PER_REGEX) {
      const alternatives = wildcards.slice(start, start + PATTERNS_PER_REGEX).map(patternRegex);
      const regex = parameters.bind(`(?s)${alternatives.join("|")}`);
      tests.push((text) => `regexp_full_match(${text}, ${regex})`);
    }
  }
  const isExactValue = parameters.isOneOf(exactValues);
  const matchesWildcard: ConditionOn = (text) => anySql(tests.map((test) => test(text)));
  // The long form of `isOneOf` is a subquery, which DuckDB does not allow inside a lambda.
  const isExactElement = exactValues.length > 0 ? `list_contains(${parameters.bindList(exactValues)}, element)` : FALSE;
  return {
    string: (text) => anySql([isExactValue(text), matchesWildcard(text)]),
    json: (printed) =>
      someElementSql(arrayStringsSql(printed), "element", anySql([isExactElement, matchesWildcard("element")])),
  };
}

function patternRegex(pattern: Pattern): string {
  return pattern.map((literal) => literal.replace(/[\\^$.|?*+()[\]{}]/g, "\\$&")).join(".*");
}

/** Returns the strings that are elements of a printed array. Any other value has none. */
function arrayStringsSql(printed: string): string {
  const elements = `json_extract(CASE WHEN starts_with(${printed}, '[') THEN ${printed} END, '$[*]')`;
  return `list_transform(list_filter(${elements}, lambda item: starts_with(item, '"')), lambda item: item ->> '$')`;
}

/** Testing the catalogue's strings against a longer list would keep the event loop busy. */
const MAX_OPERANDS_IN_MEMORY = 200;

function compileTest(field: string, test: ValueTest | FieldTest, cases: TestCases): CompiledCondition {
  const operands = "values" in test ? test.values : "patterns" in test ? test.patterns : [];
  const usedCases = operands.length > MAX_OPERANDS_IN_MEMORY ? { ...cases, matchesString: undefined } : cases;
  return (fields) => testFieldSql(fields(field), usedCases);
}

/** Applies a test to the kinds of value that a field has in one segment. */
export function testFieldSql(field: FieldSql, cases: TestCases): string {
  return anySql([
    testStringSql(field, cases),
    testNumberSql(field, cases),
    field.json && cases.json ? cases.json(field.json) : FALSE,
  ]);
}

function testStringSql({ string, listedStrings, isAlwaysString }: FieldSql, cases: TestCases): string {
  if (!string || !cases.string) return FALSE;
  if (listedStrings && cases.matchesString) {
    const matchCount = listedStrings.filter(cases.matchesString).length;
    if (matchCount === 0) return FALSE;
    if (matchCount === listedStrings.length) return isAlwaysString ? TRUE : `(${string} IS NOT NULL)`;
  }
  return cases.string(string);
}

function testNumberSql({ number, numberRange }: FieldSql, cases: TestCases): string {
  if (!number || !cases.number) return FALSE;
  if (numberRange && cases.mayMatchBetween?.(numberRange.min, numberRange.max) === false) return FALSE;
  return cases.number(number);
}
