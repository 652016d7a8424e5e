/** The statements for a summary's partial results, which have the same columns for rows and for segments. */
import type { Selection } from "../../query/selection.js";
import type { SummaryRequest } from "../../query/summary.js";
import { compileAggregationInput } from "../duckdb-sql/aggregation-input.js";
import { type DuckDbParameters, TRUE } from "../duckdb-sql/expression.js";
import type { FieldSql } from "../duckdb-sql/field-sql.js";
import { fieldGroupKey, readableTextSql } from "../duckdb-sql/group-key.js";
import { microsSql } from "../postgres/time.js";
import { type SummarySqlOptions, summaryInputSql } from "../rows/summarize.js";
import { COLUMN_TYPES, VALUE_KINDS } from "../segments/layout.js";
import { type SqlStatement, sqlParameters } from "../sql/statement.js";
import type { Measure } from "./measures.js";
import { type FileScan, scannedRecordsSql } from "./segment-reader.js";

export interface PartialsOptions extends SummarySqlOptions {
  measures: readonly Measure[];
  /** Whether each record that has a value for a percentile must be a partial result of its own. */
  perRecord: boolean;
}

export function groupBySql(keys: readonly string[]): string {
  return keys.length > 0 ? `GROUP BY ${keys.join(", ")}` : "";
}

export function rowPartialsStatement(
  selection: Selection,
  request: SummaryRequest,
  options: PartialsOptions,
): SqlStatement {
  const { measures, perRecord } = options;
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
  if (perRecord) keys.push(`CASE WHEN num_nonnulls(${measureKeys.join(", ")}) > 0 THEN id END`);
  const source = summaryInputSql(selection, request, options, bind);
  return { text: `SELECT ${columns.join(", ")} FROM ${source} ${groupBySql(keys)}`, values };
}

/** Groups by the files' own columns, which is fastest, and turns only each group's values into text. */
export function segmentPartialsSql(
  files: readonly FileScan[],
  { by, interval, aggregations }: SummaryRequest,
  { measures, perRecord, maxBytes }: PartialsOptions,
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
    const key = fieldGroupKey(grouped);
    const fields = files.map((file) => file.fields.get(name));
    return {
      text: fields.every((field) => hasOnlyShortStrings(field, maxBytes)) ? key.text : readableTextSql(key, maxBytes),
      isString: fields.every(({ isAlwaysString }) => isAlwaysString) ? TRUE : key.isString,
    };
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
    ...groupKeys.flatMap(({ text, isString }) => [text, isString]),
    perRecord ? "1" : "count(*)",
    ...measureKeys,
    ...measures.flatMap(({ aggregates }) => aggregates.map((each) => (perRecord ? each.oneRecord : each.segments))),
  ];
  const records = scannedRecordsSql(files, (file) => [
    "1",
    ...[...inputs].map(([name, input]) => `${input(file)} AS ${name}`),
  ]);
  if (perRecord) return `SELECT ${columns.join(", ")} FROM ${records}`;
  // Without GROUP BY, the query would return a row even for no records, which would become a group of its own.
  const having = keys.length === 0 && by.length > 0 ? "HAVING count(*) > 0" : "";
  return `SELECT ${columns.join(", ")} FROM ${records} ${groupBySql(keys)} ${having}`;
}

/** Such a field needs no test of each value's size. Without one, DuckDB can group by the codes of the file's dictionary. */
function hasOnlyShortStrings({ listedStrings, number, json }: FieldSql, maxBytes: number): boolean {
  if (number || json || !listedStrings) return false;
  return Buffer.byteLength(JSON.stringify(listedStrings)) <= maxBytes;
}
