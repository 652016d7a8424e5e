/** Computes a summary. Rows alone need one statement in PostgreSQL. With segments, combine.ts aggregates both. */
import { DEFAULT_LIMITS } from "../../core/limits.js";
import { maxReadableBytes } from "../../core/response-budget.js";
import type { Selection } from "../../query/selection.js";
import type { Summary, SummaryRequest } from "../../query/summary.js";
import { type GroupKeySql, groupKeyOrderSql } from "../duckdb-sql/group-key.js";
import type { Snapshot } from "../postgres/snapshot.js";
import { countStatement } from "../rows/count.js";
import { type SummarySqlOptions, summaryStatement } from "../rows/summarize.js";
import { boundRows, takeRows } from "../sql/bounded-rows.js";
import type { TextRow } from "../sql/statement.js";
import { combineRowsAndSegments } from "./combine.js";
import { createMeasure } from "./measures.js";
import { type ReadContext, type SegmentReader, scanInSnapshot } from "./segment-reader.js";
import { groupBySql, rowPartialsStatement, segmentPartialsSql } from "./summary-partials.js";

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
  const valuesToSelect = await countValuesToSelect(snapshot, segments, selection, request);
  const measures = aggregations.map((aggregation, index) =>
    createMeasure(aggregation, index, { maxBytes: maxPrintableBytes, valuesToSelect }),
  );
  const partials = { ...options, measures, perRecord: valuesToSelect !== undefined };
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
  // Each total is a column of its own, so that only the groups within the limit are turned into JSON.
  const totalName = (measure: number, total: number): string => `total${measure}_${total}`;
  const totalColumns = measures.flatMap(({ totals }, index) =>
    totals.map((sql, total) => `${sql} AS ${totalName(index, total)}`),
  );
  const totalLists = measures.map(
    ({ totals }, index) => `json_array(${totals.map((_, total) => totalName(index, total)).join(", ")})`,
  );
  const groups = await combineRowsAndSegments<CombinedGroup>(snapshot, segments, {
    columns: [
      ...groupColumns,
      ["record_count", "BIGINT"],
      ...measureColumns.map(({ name, type }) => [name, type] as const),
    ],
    rowsStatement: rowPartialsStatement(selection, request, partials),
    scans: segments.scans,
    segmentsSql: (files) => segmentPartialsSql(files, request, partials, segments.parameters),
    combineSql: `SELECT ${[...groupNames, "coalesce(sum(record_count), 0)::BIGINT AS total_count", ...totalColumns].join(", ")}
      FROM (SELECT ${["*", ...windows].join(", ")} FROM partials) ${groupBySql(groupNames)}`,
    output: [
      interval ? "bin" : "NULL",
      "total_count",
      `json_array(${keys.map(({ text, isString }) => `json_array(${text}, ${isString})`).join(", ")})`,
      `json_array(${totalLists.join(", ")})`,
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

/** Returns how many values the percentiles have at most, or undefined if there are none, or too many to select from. */
async function countValuesToSelect(
  snapshot: Snapshot,
  { scans, storage }: SegmentReader,
  selection: Selection,
  { aggregations }: SummaryRequest,
): Promise<number | undefined> {
  const names = aggregations.flatMap((each) => (each.function === "PERCENTILE" ? [each.field] : []));
  if (names.length === 0) return undefined;
  let count = 0;
  for (const { segment } of scans) {
    for (const name of names) {
      const field = segment.fields.find((each) => each.name === name);
      count += field ? (field.number?.count ?? 0) + (field.json?.count ?? 0) : segment.recordCount;
    }
  }
  if (count > storage.maxValuesToSelect) return undefined;
  count += names.length * Number((await snapshot.query(countStatement(selection)))[0]?.[0]);
  return count <= storage.maxValuesToSelect ? count : undefined;
}
