/** Compiles a filter to SQL. Property tests hold the result equal to server/query/evaluate-filter.ts. */
import type { FieldTest, Filter } from "../../query/filter.js";
import { type FieldSource, likeAnySql, numberSql, textCondition, valueMatchesSql } from "./json-value.js";
import { columnInSql, fitsColumn } from "./predicate.js";
import { andSql, type Bind, orSql } from "./statement.js";

const COMPARISONS = { gt: ">", gte: ">=", lt: "<", lte: "<=" } as const;

/**
 * `columns` maps a field to an indexed column that can be tested in place of the JSON. It must leave out every field
 * that `source` hides.
 */
export function filterSql(
  filter: Filter,
  source: FieldSource,
  bind: Bind,
  columns: ReadonlyMap<string, string> = new Map(),
): string {
  switch (filter.kind) {
    case "field": {
      const { field, test } = filter;
      const column = columns.get(field);
      if (column && test.kind === "in" && test.values.every(isShortText)) return columnInSql(column, test.values, bind);
      return testSql(test, source(field), bind);
    }
    case "not":
      // A test on an absent field is NULL. Unlike NOT, IS NOT TRUE turns that into TRUE.
      return `(${filterSql(filter.part, source, bind, columns)}) IS NOT TRUE`;
    default:
      return (filter.kind === "and" ? andSql : orSql)(
        filter.parts.map((part) => filterSql(part, source, bind, columns)),
      );
  }
}

function isShortText(value: unknown): value is string {
  return typeof value === "string" && fitsColumn(value);
}

/** Returns the condition for one test. `value` is the field's jsonb expression. */
function testSql(test: FieldTest, value: string, bind: Bind): string {
  switch (test.kind) {
    case "exists":
      return `${value} IS NOT NULL`;
    case "in": {
      const jsonValues = test.values.map((item) => JSON.stringify(item));
      return `${value} = ANY (${bind(jsonValues, "jsonb[]")})`;
    }
    case "startsWith":
      return textCondition(value, `^@ ${bind(test.text, "text")}`);
    case "contains":
      return textCondition(value, likeAnySql([["", test.text, ""]], bind));
    case "matches":
      return valueMatchesSql(value, test.patterns, bind);
    case "gt":
    case "gte":
    case "lt":
    case "lte":
      if (typeof test.value === "string")
        return textCondition(value, `${COMPARISONS[test.kind]} ${bind(test.value, "text")}`);
      return `${numberSql(value)} ${COMPARISONS[test.kind]} ${bind(test.value, "numeric")}`;
  }
}
