/**
 * Computes a summary in one statement. An inner query gives, for each selected record, its time bin (`bin`), two
 * columns for each field in `by` (`text0` and `string0`, and so on), and the input of each aggregation (`value0`, and
 * so on). The outer query groups those rows, and turns each pair of columns back into a JSON value.
 */

import { isHidden } from "../../policy/access/levels.js";
import { BUCKET_FIELD } from "../../query/filter.js";
import type { Selection } from "../../query/selection.js";
import { type StoreAggregation, type SummaryRequest, TIMESTAMP_FIELD, VALUE_TRAITS } from "../../query/summary.js";
import { microsSql } from "../postgres/time.js";
import { fieldIsHiddenCopySql } from "../sql/copies.js";
import { jsonOrderSql, numberSql } from "../sql/json-value.js";
import { readableFieldTextSql } from "../sql/oversized.js";
import { INDEXED_COLUMN_LENGTH, INDEXED_COLUMNS } from "../sql/predicate.js";
import { type Bind, type SqlStatement, sqlParameters } from "../sql/statement.js";
import { type BucketGroup, filterCondition, selectedSql, visibleFieldSource } from "./selection-sql.js";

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
    const inputSql = (aggregation: StoreAggregation): string => {
      if (aggregation.function === "COUNT_IF")
        return `CASE WHEN ${filterCondition(aggregation.filter, selection, group, bind)} THEN 1 END`;
      if (aggregation.field === TIMESTAMP_FIELD) return microsSql('"timestamp"');
      const value = field(aggregation.field);
      if (aggregation.function === "VALUE_TRAITS") return numberOrNanSql(value);
      // A JSON null counts as absent.
      return aggregation.function === "COUNT_DISTINCT" ? `nullif(${value}, 'null')` : numberSql(value);
    };
    return [
      ...(interval
        ? [`date_bin(${bind(`${interval} microseconds`, "interval")}, "timestamp", timestamptz 'epoch') AS bin`]
        : []),
      ...by.flatMap((name, index) => {
        const [text, isString] =
          name === BUCKET_FIELD ? [`(${field(name)} #>> '{}')`, "TRUE"] : groupKeySql(group, name, bind, maxBytes);
        return [`${text} COLLATE "C" AS text${index}`, `${isString} AS string${index}`];
      }),
      ...aggregations.map((aggregation, index) => `${inputSql(aggregation)} AS value${index}`),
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
  // Citus writes each key's expression out for its workers. A cast directly on it would lose the collation there, so
  // that the expression would no longer match GROUP BY. Appending an empty text prevents that.
  const groups = by.map(
    (_, index) => `CASE WHEN string${index} THEN to_jsonb(text${index}) ELSE (text${index} || '')::jsonb END`,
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

/** Returns the value as a number, or NaN if it is neither a number nor null. A field is slow to read more than once. */
function numberOrNanSql(value: string): string {
  return `CASE coalesce(jsonb_typeof(${value}), 'null') WHEN 'number' THEN ${value}::numeric WHEN 'null' THEN NULL ELSE 'NaN' END`;
}

/** Aggregates the input column of VALUE_TRAITS. */
export function valueTraitsSql(number: string): string {
  return `bit_or(CASE WHEN ${number} = 'NaN' THEN ${VALUE_TRAITS.notNumber}
    WHEN ${number} <> trunc(${number}) OR abs(${number}) > ${Number.MAX_SAFE_INTEGER} THEN ${VALUE_TRAITS.double} END)`;
}

function aggregateSql(aggregation: StoreAggregation, value: string, bind: Bind): string {
  if (aggregation.function === "COUNT_IF") return `count(${value})`;
  if (aggregation.function === "VALUE_TRAITS") return valueTraitsSql(value);
  const { function: name, percentile = 50 } = aggregation;
  if (name === "COUNT_DISTINCT") return `count(DISTINCT ${value})`;
  if (name === "PERCENTILE")
    return `percentile_cont(${bind(percentile / 100, "float8")}) WITHIN GROUP (ORDER BY ${value}::float8)`;
  return `${name}(${value})`;
}
