/** Compiles a filter to SQL. Property tests hold the result equal to server/query/evaluate-filter.ts. */
import { BUCKET_FIELD, type FieldTest, type Filter } from "../../query/filter.js";
import { type FieldSource, likeAnySql, numberSql, textCondition, valueMatchesSql } from "./json-value.js";
import { columnInSql, fitsColumn } from "./predicate.js";
import { anyFieldSql, hasRequiredTextSql, regexSql } from "./regex.js";
import { andSql, type Bind, orSql } from "./statement.js";

const COMPARISONS = { gt: ">", gte: ">=", lt: "<", lte: "<=" } as const;

/** What the tests of the DQL planner need to know about whole records. */
export interface WholeRecordSql {
  /** Returns a jsonb expression for all the visible fields. */
  visibleFields(): string;
  /** Whether all the buckets have a finished search index. */
  isIndexed: boolean;
}

/**
 * `columns` maps a field to an indexed column that can be tested in place of the JSON. It must leave out every field
 * that `source` hides.
 */
export function filterSql(
  filter: Filter,
  source: FieldSource,
  bind: Bind,
  columns: ReadonlyMap<string, string> = new Map(),
  record?: WholeRecordSql,
): string {
  switch (filter.kind) {
    case "field": {
      const { field, test } = filter;
      const column = columns.get(field);
      if (column && test.kind === "in" && test.values.every(isShortText)) return columnInSql(column, test.values, bind);
      const condition = testSql(test, source(field), bind);
      const usesIndex = test.kind === "regex" && record?.isIndexed && field !== BUCKET_FIELD;
      return usesIndex ? andSql([hasRequiredTextSql(test, bind), condition]) : condition;
    }
    case "anyField": {
      if (!record) throw new Error("Only records can be tested in all their fields.");
      const { test, except } = filter;
      const condition = anyFieldSql(test, `(${record.visibleFields()}) - ${bind(except, "text[]")}`, bind);
      return record.isIndexed ? andSql([hasRequiredTextSql(test, bind), condition]) : condition;
    }
    case "not":
      // A test on an absent field is NULL. Unlike NOT, IS NOT TRUE turns that into TRUE.
      return `(${filterSql(filter.part, source, bind, columns, record)}) IS NOT TRUE`;
    default:
      return (filter.kind === "and" ? andSql : orSql)(
        filter.parts.map((part) => filterSql(part, source, bind, columns, record)),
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
    case "regex":
      return regexSql(test, value, bind);
    case "gt":
    case "gte":
    case "lt":
    case "lte":
      if (typeof test.value === "string")
        return textCondition(value, `${COMPARISONS[test.kind]} ${bind(test.value, "text")}`);
      return `${numberSql(value)} ${COMPARISONS[test.kind]} ${bind(test.value, "numeric")}`;
  }
}
