/** The SQL interpreter of a filter. Property tests hold it equal to `filterHolds`. */
import type { FieldTest, Filter } from "../../query/filter.js";
import { asNumber, type FieldSource, isText, likeAny, valueMatches } from "./json-value.js";
import { columnIn, fitsColumn } from "./predicate.js";
import { and, type Bind, or } from "./statement.js";

const COMPARISONS = { gt: ">", gte: ">=", lt: "<", lte: "<=" } as const;

/** `columns` must leave out every field that `source` hides. */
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
      if (column && test.kind === "in" && test.values.every(isShortText)) return columnIn(column, test.values, bind);
      return testSql(test, source(field), bind);
    }
    case "not":
      return `(${filterSql(filter.part, source, bind, columns)}) IS NOT TRUE`;
    default:
      return (filter.kind === "and" ? and : or)(filter.parts.map((part) => filterSql(part, source, bind, columns)));
  }
}

function isShortText(value: unknown): value is string {
  return typeof value === "string" && fitsColumn(value);
}

function testSql(test: FieldTest, value: string, bind: Bind): string {
  switch (test.kind) {
    case "exists":
      return `${value} IS NOT NULL`;
    case "in":
      return `${value} = ANY (${bind(
        test.values.map((item) => JSON.stringify(item)),
        "jsonb[]",
      )})`;
    case "startsWith":
      return isText(value, `^@ ${bind(test.text, "text")}`);
    case "contains":
      return isText(value, likeAny([["", test.text, ""]], bind));
    case "matches":
      return valueMatches(value, test.patterns, bind);
    default:
      if (typeof test.value === "string") return isText(value, `${COMPARISONS[test.kind]} ${bind(test.value, "text")}`);
      return `${asNumber(value)} ${COMPARISONS[test.kind]} ${bind(test.value, "numeric")}`;
  }
}
