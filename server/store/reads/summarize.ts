/** Computes a summary. Rows alone need one statement in PostgreSQL. With segments, combine.ts aggregates both. */
import { DEFAULT_LIMITS } from "../../core/limits.js";
import { maxReadableBytes } from "../../core/response-budget.js";
import type { Selection } from "../../query/selection.js";
import type { Summary, SummaryRequest } from "../../query/summary.js";
import { compileAggregationInput } from "../duckdb-sql/aggregation-input.js";
import type { DuckDbParameters } from "../duckdb-sql/expression.js";
import type { FieldSql } from "../duckdb-sql/field-sql.js";
import { fieldGroupKey, type GroupKeySql, groupKeyOrderSql, readableTextSql } from "../duckdb-sql/group-key.js";
import type { Snapshot } from "../postgres/snapshot.js";
import { microsSql } from "../postgres/time.js";
import { type SummarySqlOptions, summaryInputSql, summaryStatement } from "../rows/summarize.js";
import { COLUMN_TYPES, VALUE_KINDS } from "../segments/layout.js";
import { boundRows, takeRows } from "../sql/bounded-rows.js";
import { type SqlStatement, sqlParameters, type TextRow } from "../sql/statement.js";
import { combineRowsAndSegments } from "./combine.js";
import { createMeasure, type Measure } from "./measures.js";
import {
  type FileScan,
  type ReadContext,
  type SegmentReader,
  scanInSnapshot,
  scannedRecordsSql,
} from "./segment-reader.js";

export async function summarizeRecords(
  context: ReadContext,
  selection: Selection,
  request: SummaryRequest,
  signal?: AbortSignal,
): Promise<Summary> {
  const { db } = context;
  const { by, aggregations, limit } = request;
  const { responseBudget } = db.consumer;
  const maxBytes = maxReadableBytes(db.limits);
  const options = { maxBytes, hasCitus: await db.hasCitus() };
  const found = await scanInSnapshot(context, selection, signal, async (snapshot, segments) => {
    if (!segments) return snapshot.query(summaryStatement(selection, request, options), responseBudget);
    const combined = await summarizeWithSegments(snapshot, segments, selection, request, options);
    return boundRows(combined, maxBytes, responseBudget);
  });
  const { rows, hasMore } = takeRows(found, limit, maxBytes);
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

function finiteNumberOrNull(text: string | null | undefined): number | null {
  return text != null && Number.isFinite(Number(text)) ? Number(text) : null;
}

type CombinedGroup = [
  bin: number | null,
  count: number,
  keys: [text: string | null, isString: boolean][],
  totals: unknown[][],
];

/** Returns rows of the same form as `summaryStatement` does. */
async function summarizeWithSegments(
  snapshot: Snapshot,
  segments: SegmentReader,
  selection: Selection,
  request: SummaryRequest,
  options: SummarySqlOptions,
): Promise<TextRow[]> {
  const { by, interval, aggregations, limit } = request;
  const maxPrintableBytes = Math.max(options.maxBytes, maxReadableBytes(DEFAULT_LIMITS));
  const measures = aggregations.map((aggregation, index) => createMeasure(aggregation, index, maxPrintableBytes));
  const keys: GroupKeySql[] = by.map((_, index) => ({ text: `text${index}`, isString: `string${index}` }));
  const groupColumns: [name: string, type: string][] = interval ? [["bin", "BIGINT"]] : [];
  for (const { text, isString } of keys) groupColumns.push([text, "VARCHAR"], [isString, "BOOLEAN"]);
  const groupNames = groupColumns.map(([name]) => name);
  const measureColumns = [
    ...measures.flatMap(({ key }) => key ?? []),
    ...measures.flatMap(({ aggregates }) => aggregates),
  ];

  const partition = groupNames.length > 0 ? `PARTITION BY ${groupNames.join(", ")}` : "";
  const windows = measures.flatMap((measure) => measure.windows?.(partition) ?? []);
  const totals = measures.map((measure) => `json_array(${measure.totals.join(", ")})`);
  const groups = await combineRowsAndSegments<CombinedGroup>(snapshot, segments, {
    columns: [
      ...groupColumns,
      ["record_count", "BIGINT"],
      ...measureColumns.map(({ name, type }) => [name, type] as const),
    ],
    rowsStatement: rowPartialsStatement(selection, request, measures, options),
    scans: segments.scans,
    segmentsSql: (files) => segmentPartialsSql(files, request, measures, options.maxBytes, segments.parameters),
    combineSql: `SELECT ${[...groupNames, "coalesce(sum(record_count), 0)::BIGINT AS total_count"].join(", ")}, json_array(${totals.join(", ")}) AS totals
      FROM (SELECT ${["*", ...windows].join(", ")} FROM partials) ${groupBySql(groupNames)}`,
    output: [
      interval ? "bin" : "NULL",
      "total_count",
      `json_array(${keys.map(({ text, isString }) => `json_array(${text}, ${isString})`).join(", ")})`,
      "totals",
    ],
    orderBy: [...(interval ? ["bin"] : []), "total_count DESC", ...keys.flatMap(groupKeyOrderSql)],
    limit: limit + 1,
    sizeSql: ["0", ...keys.map(({ text }) => `coalesce(length(${text}), 0)`)].join(" + "),
    maxBytes: options.maxBytes,
  });
  return groups.map(([bin, count, groupKeys, groupTotals]) => [
    bin === null ? null : String(bin),
    String(count),
    ...groupKeys.map(([text, isString]) => (isString ? JSON.stringify(text) : text)),
    ...measures.map((measure, index) => measure.finish(groupTotals[index] ?? [])?.toString() ?? null),
  ]);
}

function groupBySql(keys: readonly string[]): string {
  return keys.length > 0 ? `GROUP BY ${keys.join(", ")}` : "";
}

function rowPartialsStatement(
  selection: Selection,
  request: SummaryRequest,
  measures: readonly Measure[],
  options: SummarySqlOptions,
): SqlStatement {
  const { values, bind } = sqlParameters();
  const fieldKeys = request.by.flatMap((_, index) => [`text${index}`, `string${index}`]);
  const measureKeys = measures.flatMap(({ key }) => key?.rows ?? []);
  const columns = [
    ...(request.interval ? [microsSql("bin")] : []),
    ...fieldKeys,
    "count(*)",
    ...measureKeys,
    ...measures.flatMap(({ aggregates }) => aggregates.map(({ rows }) => rows)),
  ];
  const keys = [...(request.interval ? ["bin"] : []), ...fieldKeys, ...measureKeys];
  const source = summaryInputSql(selection, request, options, bind);
  return { text: `SELECT ${columns.join(", ")} FROM ${source} ${groupBySql(keys)}`, values };
}

/** Groups by the files' own columns, which is fastest, and turns only each group's values into text. */
function segmentPartialsSql(
  files: readonly FileScan[],
  { by, interval, aggregations }: SummaryRequest,
  measures: readonly Measure[],
  maxBytes: number,
  parameters: DuckDbParameters,
): string {
  const inputs = new Map<string, (file: FileScan) => string>();
  if (interval) inputs.set("bin", () => `"timestamp" // ${Math.trunc(interval)} * ${Math.trunc(interval)}`);
  const groupKeys = by.map((name, index) => {
    const grouped: FieldSql = {};
    for (const kind of VALUE_KINDS.filter((each) => files.some(({ fields }) => fields.get(name)[each]))) {
      grouped[kind] = `key${index}_${kind}`;
      inputs.set(`key${index}_${kind}`, ({ fields }) => fields.get(name)[kind] ?? `NULL::${COLUMN_TYPES[kind]}`);
    }
    return fieldGroupKey(grouped);
  });
  const measureKeys = measures.flatMap(({ key }) => key?.segments ?? []);
  const keys = [...inputs.keys(), ...measureKeys];
  for (const [index, aggregation] of aggregations.entries()) {
    const aggregated = compileAggregationInput(aggregation, parameters);
    for (const [name, input] of Object.entries(measures[index]?.inputs ?? {}))
      inputs.set(name, ({ fields }) => input(aggregated(fields)));
  }
  const columns = [
    ...(interval ? ["bin"] : []),
    ...groupKeys.flatMap((key) => [readableTextSql(key, maxBytes), key.isString]),
    "count(*)",
    ...measureKeys,
    ...measures.flatMap(({ aggregates }) => aggregates.map(({ segments }) => segments)),
  ];
  const records = scannedRecordsSql(files, (file) => [
    "1",
    ...[...inputs].map(([name, input]) => `${input(file)} AS ${name}`),
  ]);
  // Without GROUP BY, the query would return a row even for no records, which would become a group of its own.
  const having = keys.length === 0 && by.length > 0 ? "HAVING count(*) > 0" : "";
  return `SELECT ${columns.join(", ")} FROM ${records} ${groupBySql(keys)} ${having}`;
}
