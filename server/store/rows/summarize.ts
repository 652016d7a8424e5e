/**
 * Computes a summary in one statement. An inner query gives, for each selected record, its time bin (`bin`), two
 * columns for each field in `by` (`text0` and `string0`, and so on), and the input of each aggregation (`value0`, and
 * so on). The outer query groups those rows, and turns each pair of columns back into a JSON value.
 */

import { isHidden } from "../../policy/access/levels.js";
import { BUCKET_FIELD } from "../../query/filter.js";
import type { Selection } from "../../query/selection.js";
import type { Aggregation, SummaryRequest } from "../../query/summary.js";
import { microsSql } from "../postgres/time.js";
import { fieldIsHiddenCopySql } from "../sql/copies.js";
import { jsonOrderSql, numberSql } from "../sql/json-value.js";
import { readableFieldTextSql } from "../sql/oversized.js";
import { INDEXED_COLUMN_LENGTH, INDEXED_COLUMNS } from "../sql/predicate.js";
import { type Bind, type SqlStatement, sqlParameters } from "../sql/statement.js";
import { type BucketGroup, selectedSql, visibleFieldSource } from "./selection-sql.js";

export interface SummarySqlOptions {
  /** A larger value is grouped as a placeholder. */
  maxBytes: number;
  hasCitus: boolean;
}

/** Returns the inner query. */
export function summaryInputSql(
  selection: Selection,
  { by, interval, aggregations }: SummaryRequest,
  { maxBytes, hasCitus }: SummarySqlOptions,
  bind: Bind,
): string {
  const innerColumns = (group: BucketGroup): string[] => {
    const field = visibleFieldSource(selection, group, bind);
    // A JSON null counts as absent.
    const present = (name: string): string => `nullif(${field(name)}, 'null')`;
    return [
      ...(interval
        ? [`date_bin(${bind(`${interval} microseconds`, "interval")}, "timestamp", timestamptz 'epoch') AS bin`]
        : []),
      ...by.flatMap((name, index) => {
        const [text, isString] =
          name === BUCKET_FIELD ? [`(${field(name)} #>> '{}')`, "TRUE"] : groupKeySql(group, name, bind, maxBytes);
        return [`${text} COLLATE "C" AS text${index}`, `${isString} AS string${index}`];
      }),
      ...aggregations.map(
        (aggregation, index) =>
          `${aggregation.function === "COUNT_DISTINCT" ? present(aggregation.field) : numberSql(field(aggregation.field))} AS value${index}`,
      ),
    ];
  };
  return selectedSql(selection, bind, innerColumns, !hasCitus);
}

/**
 * Returns the statement for a summary of rows alone. It asks for one row more than the limit. Each row has the time bin,
 * the count, the JSON of each field in `by`, and the result of each aggregation.
 */
export function summaryStatement(
  selection: Selection,
  request: SummaryRequest,
  options: SummarySqlOptions,
): SqlStatement {
  const { by, interval, aggregations, limit } = request;
  const { values, bind } = sqlParameters();
  const source = summaryInputSql(selection, request, options, bind);
  const bin = interval ? ["bin"] : [];
  const groups = by.map(
    (_, index) => `CASE WHEN string${index} THEN to_jsonb(text${index}) ELSE text${index}::jsonb END`,
  );
  const columns = [
    interval ? microsSql("bin") : "NULL",
    "count(*)",
    ...groups,
    ...aggregations.map((aggregation, index) => aggregateSql(aggregation, `value${index}`, bind)),
  ];
  const keys = [...bin, ...by.flatMap((_, index) => [`text${index}`, `string${index}`])];
  const text = `SELECT ${columns.join(", ")} FROM ${source} ${keys.length > 0 ? `GROUP BY ${keys.join(", ")}` : ""}
                ORDER BY ${[...bin, "count(*) DESC", ...groups.map(jsonOrderSql)].join(", ")} LIMIT ${bind(limit + 1, "integer")}`;
  return { text, values, maxBytes: options.maxBytes };
}

/**
 * Returns expressions for a field's text and for whether the field is a string, which tells "1" from 1. These two are
 * faster to hash and compare than one jsonb value.
 */
function groupKeySql(
  { hidden, copies }: BucketGroup,
  field: string,
  bind: Bind,
  maxBytes: number,
): [text: string, isString: string] {
  if (isHidden(field, hidden)) return ["NULL::text", "FALSE"];
  const name = bind(field, "text");
  const column = INDEXED_COLUMNS.get(field);
  if (column === undefined) {
    const isHiddenCopy = fieldIsHiddenCopySql(field, copies, bind);
    const fields = isHiddenCopy ? `CASE WHEN NOT ${isHiddenCopy} THEN fields END` : "fields";
    return [readableFieldTextSql(fields, name, maxBytes), `(jsonb_typeof(${fields} -> ${name}) = 'string') IS TRUE`];
  }
  // The indexed column is cheaper to read than the JSON, but holds only the start of a long value.
  return [
    `CASE WHEN octet_length(${column}) < ${INDEXED_COLUMN_LENGTH} THEN ${column} ELSE ${readableFieldTextSql("fields", name, maxBytes)} END`,
    `${column} IS NOT NULL`,
  ];
}

function aggregateSql({ function: name, percentile = 50 }: Aggregation, value: string, bind: Bind): string {
  if (name === "COUNT_DISTINCT") return `count(DISTINCT ${value})`;
  if (name === "PERCENTILE")
    return `percentile_cont(${bind(percentile / 100, "float8")}) WITHIN GROUP (ORDER BY ${value}::float8)`;
  return `${name}(${value})`;
}
