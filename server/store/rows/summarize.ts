import type { Micros } from "../../core/time.js";
import { isHidden } from "../../policy/access/levels.js";
import { BUCKET_FIELD } from "../../query/filter.js";
import type { Database } from "../postgres/database.js";
import { asNumber } from "../sql/json-value.js";
import { COLUMN_CHARACTERS, INDEXED_COLUMNS } from "../sql/predicate.js";
import { type Bind, parameters } from "../sql/statement.js";
import { microsSql } from "../sql/time.js";
import { type BucketGroup, type Selection, selectedSql, visibleField } from "./selection.js";

export interface Aggregation {
  function: "COUNT_DISTINCT" | "SUM" | "AVG" | "MIN" | "MAX" | "PERCENTILE";
  field: string;
  /** From 0 to 100. */
  percentile?: number;
  as: string;
}

export interface SummaryRequest {
  by: readonly string[];
  interval?: Micros;
  aggregations: readonly Aggregation[];
  limit: number;
}

export interface SummaryRow {
  time: Micros | null;
  group: Record<string, unknown>;
  count: number;
  values: Record<string, number | null>;
}

export interface Summary {
  rows: SummaryRow[];
  truncated: boolean;
}

export async function summarizeRecords(
  db: Database,
  selection: Selection,
  request: SummaryRequest,
  signal?: AbortSignal,
): Promise<Summary> {
  const { by, interval, aggregations, limit } = request;
  const { values, bind } = parameters();
  const columnsOf = (group: BucketGroup): string[] => {
    const field = visibleField(selection, group, bind);
    // A JSON null counts as absent.
    const present = (name: string): string => `nullif(${field(name)}, 'null')`;
    return [
      ...(interval
        ? [`date_bin(${bind(`${interval} microseconds`, "interval")}, "timestamp", timestamptz 'epoch') AS bin`]
        : []),
      ...by.flatMap((name, index) => {
        const [text, isString] =
          name === BUCKET_FIELD ? [`(${field(name)} #>> '{}')`, "TRUE"] : groupKey(group, name, bind);
        return [`${text} COLLATE "C" AS text${index}`, `${isString} AS string${index}`];
      }),
      ...aggregations.map(
        (each, index) =>
          `${each.function === "COUNT_DISTINCT" ? present(each.field) : asNumber(field(each.field))} AS value${index}`,
      ),
    ];
  };
  const source = selectedSql(selection, bind, columnsOf, !(await db.hasCitus()));
  const bin = interval ? ["bin"] : [];
  const groups = by.map(
    (_, index) => `CASE WHEN string${index} THEN to_jsonb(text${index}) ELSE text${index}::jsonb END`,
  );
  const columns = [
    interval ? microsSql("bin") : "NULL",
    "count(*)",
    ...groups,
    ...aggregations.map((each, index) => aggregateSql(each, `value${index}`, bind)),
  ];
  const keys = [...bin, ...by.flatMap((_, index) => [`text${index}`, `string${index}`])];
  const text = `SELECT ${columns.join(", ")} FROM ${source} ${keys.length > 0 ? `GROUP BY ${keys.join(", ")}` : ""}
                ORDER BY ${[...bin, "count(*) DESC", ...groups].join(", ")} LIMIT ${bind(limit + 1, "integer")}`;
  const rows = await db.query("scan", { text, values }, signal);
  return {
    rows: rows.slice(0, limit).map(([time, count, ...rest]) => ({
      time: time == null ? null : Number(time),
      count: Number(count),
      group: Object.fromEntries(by.map((name, index) => [name, JSON.parse(rest[index] ?? "null")])),
      values: Object.fromEntries(aggregations.map((each, index) => [each.as, finite(rest[by.length + index])])),
    })),
    truncated: rows.length > limit,
  };
}

/** A field's value as its text, and whether it is a string. Those are quicker to hash and compare than a jsonb. */
function groupKey({ hidden }: BucketGroup, field: string, bind: Bind): [text: string, isString: string] {
  if (isHidden(field, hidden)) return ["NULL::text", "FALSE"];
  const name = bind(field, "text");
  const column = INDEXED_COLUMNS.get(field);
  if (column === undefined) return [`(fields ->> ${name})`, `(jsonb_typeof(fields -> ${name}) = 'string') IS TRUE`];
  return [
    `CASE WHEN octet_length(${column}) < ${COLUMN_CHARACTERS} THEN ${column} ELSE fields ->> ${name} END`,
    `${column} IS NOT NULL`,
  ];
}

function aggregateSql({ function: name, percentile = 50 }: Aggregation, value: string, bind: Bind): string {
  if (name === "COUNT_DISTINCT") return `count(DISTINCT ${value})`;
  if (name === "PERCENTILE")
    return `percentile_cont(${bind(percentile / 100, "float8")}) WITHIN GROUP (ORDER BY ${value}::float8)`;
  return `${name}(${value})`;
}

function finite(text: string | null | undefined): number | null {
  return text != null && Number.isFinite(Number(text)) ? Number(text) : null;
}
