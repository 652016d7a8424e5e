/**
 * Computes a summary in one statement. An inner query gives, for each selected record, its time bin (`bin`), two
 * columns for each field in `by` (`text0` and `string0`, and so on), and the input of each aggregation (`value0`, and
 * so on). The outer query groups those rows, and turns each pair of columns back into a JSON value.
 */

import { maxReadableBytes } from "../../core/response-budget.js";
import { isHidden } from "../../policy/access/levels.js";
import { BUCKET_FIELD } from "../../query/filter.js";
import type { Selection } from "../../query/selection.js";
import type { Aggregation, Summary, SummaryRequest } from "../../query/summary.js";
import type { Database } from "../postgres/database.js";
import { microsSql } from "../postgres/time.js";
import { takeRows } from "../sql/bounded-rows.js";
import { fieldIsHiddenCopySql } from "../sql/copies.js";
import { jsonOrderSql, numberSql } from "../sql/json-value.js";
import { readableFieldTextSql } from "../sql/oversized.js";
import { INDEXED_COLUMN_LENGTH, INDEXED_COLUMNS } from "../sql/predicate.js";
import { type Bind, sqlParameters } from "../sql/statement.js";
import { type BucketGroup, selectedSql, visibleFieldSource } from "./selection-sql.js";

export async function summarizeRecords(
  db: Database,
  selection: Selection,
  request: SummaryRequest,
  signal?: AbortSignal,
): Promise<Summary> {
  const { by, interval, aggregations, limit } = request;
  const { values, bind } = sqlParameters();
  const maxBytes = maxReadableBytes(db.limits);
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
  const source = selectedSql(selection, bind, innerColumns, !(await db.hasCitus()));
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
  const { rows, hasMore } = takeRows(await db.query("scan", { text, values, maxBytes }, signal), limit, maxBytes);
  return {
    rows: rows.map(([time, count, ...rest]) => ({
      time: time == null ? null : Number(time),
      count: Number(count),
      group: Object.fromEntries(by.map((name, index) => [name, JSON.parse(rest[index] ?? "null")])),
      values: Object.fromEntries(
        aggregations.map((aggregation, index) => [aggregation.as, finiteNumberOrNull(rest[by.length + index])]),
      ),
    })),
    truncated: hasMore,
  };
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

function finiteNumberOrNull(text: string | null | undefined): number | null {
  return text != null && Number.isFinite(Number(text)) ? Number(text) : null;
}
