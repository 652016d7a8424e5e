/** Finds the fields and values that occur in a sample of the newest selected records, whether they are rows or sealed. */
import { limitExceeded } from "../../core/errors.js";
import { DEFAULT_LIMITS } from "../../core/limits.js";
import { maxReadableBytes } from "../../core/response-budget.js";
import { DISCOVERY_SAMPLE_SIZE, type FieldSummary, type FieldValue } from "../../query/discovery.js";
import type { Selection } from "../../query/selection.js";
import { type FieldSql, fieldExistsSql, printedField, printedTypeSql } from "../duckdb-sql/field-sql.js";
import { fieldGroupKey, groupKeyOrderSql, isOversizedSql, readableTextSql } from "../duckdb-sql/group-key.js";
import type { SegmentScan } from "../duckdb-sql/selection.js";
import type { Database } from "../postgres/database.js";
import type { Snapshot } from "../postgres/snapshot.js";
import {
  fieldCountsStatement,
  samplePositionsStatement,
  topFieldsStatement,
  topValuesStatement,
  valueCountsStatement,
} from "../rows/discover.js";
import { boundRows, endedBySize } from "../sql/bounded-rows.js";
import type { TextRow } from "../sql/statement.js";
import { combineRowsAndSegments } from "./combine.js";
import { findFirstRecords, narrowScans } from "./first-records.js";
import {
  type FileScan,
  type ReadContext,
  type SegmentReader,
  scanInSnapshot,
  scannedRecordsSql,
} from "./segment-reader.js";

type FieldRow = [name: string, types: string, count: string];
type ValueRow = [json: string, count: string];

export async function discoverFields(
  context: ReadContext,
  selection: Selection,
  limit: number,
  signal?: AbortSignal,
): Promise<FieldSummary[]> {
  const { db } = context;
  const rows = await scanInSnapshot(context, selection, signal, async (snapshot, segments) => {
    const sample = segments && (await findSample(snapshot, segments, selection));
    if (!sample) return snapshot.query<FieldRow>(topFieldsStatement(selection, limit), db.consumer.responseBudget);
    const combined = await combineRowsAndSegments<FieldRow>(snapshot, segments, {
      columns: [
        ["name", "VARCHAR"],
        ["type", "VARCHAR"],
        ["record_count", "BIGINT"],
      ],
      rowsStatement: fieldCountsStatement(selection, sample.rowCount),
      scans: sample.scans,
      segmentsSql: (files) => `SELECT field.name, field.type, count(*)
        FROM ${scannedRecordsSql(files, (file) => [`unnest(${fieldTypesSql(file, segments)}) AS field`])}
        WHERE field.type IS NOT NULL GROUP BY ALL`,
      combineSql:
        "SELECT name, list_sort(list(DISTINCT type)) AS types, sum(record_count) AS total FROM partials GROUP BY name",
      output: ["name", "array_to_string(types, ',')", "total::VARCHAR"],
      orderBy: ["total DESC", "name"],
      limit,
      sizeSql: "length(name)",
      maxBytes: db.limits.responseBytes,
    });
    return countAgainstBudget(db, combined);
  });
  return rows.map(([name, types, count]) => ({ name, types: types.split(","), count: Number(count) }));
}

/** Each element of an array counts as a value. */
export async function discoverValues(
  context: ReadContext,
  selection: Selection,
  field: string,
  limit: number,
  signal?: AbortSignal,
): Promise<FieldValue[]> {
  const { db } = context;
  const maxBytes = maxReadableBytes(db.limits);
  const rows = await scanInSnapshot(context, selection, signal, async (snapshot, segments) => {
    const sample = segments && (await findSample(snapshot, segments, selection));
    if (!sample)
      return snapshot.query<ValueRow>(
        topValuesStatement(selection, field, limit, maxBytes),
        db.consumer.responseBudget,
      );
    const maxPrintableBytes = Math.max(maxBytes, maxReadableBytes(DEFAULT_LIMITS));
    const key = { text: "text", isString: "is_string" };
    const combined = await combineRowsAndSegments<[string, boolean, string]>(snapshot, segments, {
      columns: [
        ["text", "VARCHAR"],
        ["is_string", "BOOLEAN"],
        ["oversized_hash", "VARCHAR"],
        ["record_count", "BIGINT"],
      ],
      rowsStatement: valueCountsStatement(selection, field, sample.rowCount, maxPrintableBytes),
      scans: sample.scans,
      segmentsSql: (files) => `SELECT element.text, element.is_string, NULL, count(*)
        FROM ${scannedRecordsSql(files, ({ fields }) => [`unnest(${elementsSql(fields.get(field))}) AS element`])}
        WHERE element.text IS NOT NULL GROUP BY 1, 2`,
      // DuckDB prints the elements of an array in its own way, so it must print the values from the rows too.
      combineSql: `SELECT ${readableTextSql(key, maxBytes)} AS readable, is_string AND NOT ${isOversizedSql(key, maxBytes)} AS is_readable_string, total
        FROM (SELECT CASE WHEN is_string THEN partials.text ELSE json(partials.text)::VARCHAR END AS text, is_string, sum(record_count) AS total
          FROM partials GROUP BY 1, 2, oversized_hash)`,
      output: ["readable", "is_readable_string", "total::VARCHAR"],
      orderBy: ["total DESC", ...groupKeyOrderSql({ text: "readable", isString: "is_readable_string" })],
      limit,
      sizeSql: "length(readable)",
      maxBytes: db.limits.responseBytes,
    });
    return countAgainstBudget(
      db,
      combined.map(([text, isString, count]): ValueRow => [isString ? JSON.stringify(text) : text, count]),
    );
  });
  return rows.map(([value, count]) => ({ value: JSON.parse(value), count: Number(count) }));
}

/** The newest selected records: the first `rowCount` rows, and what the scans select. */
interface Sample {
  rowCount: number;
  scans: SegmentScan[];
}

/** Returns undefined if the sample holds no sealed record. */
async function findSample(
  snapshot: Snapshot,
  segments: SegmentReader,
  selection: Selection,
): Promise<Sample | undefined> {
  const rows = await snapshot.query<[string, string]>(samplePositionsStatement(selection));
  const positions = rows.map(([timestamp, id]) => ({ timestamp: Number(timestamp), id }));
  const sample = await findFirstRecords(segments, positions, { order: "NEWEST_FIRST", limit: DISCOVERY_SAMPLE_SIZE });
  const sampledSegments = new Set(sample.flatMap(({ sealed }) => sealed?.scan.segment ?? []));
  if (sampledSegments.size === 0) return undefined;
  const scans = segments.scans.filter(({ segment }) => sampledSegments.has(segment));
  return {
    rowCount: sample.filter(({ sealed }) => !sealed).length,
    scans: narrowScans(scans, segments.parameters, ">=", sample.at(-1)),
  };
}

/** Returns a list with the `name` and the `type` of each visible field. The type is NULL if the record lacks the field. */
function fieldTypesSql({ fields }: FileScan, { parameters }: SegmentReader): string {
  const columns = fields.columns().map(({ name, field: { string, number, json } }) => {
    const type = `CASE WHEN ${fieldExistsSql({ string })} THEN 'string' WHEN ${fieldExistsSql({ number })} THEN 'number'
      ${json ? `WHEN ${fieldExistsSql({ json })} THEN ${printedTypeSql(json)}` : ""} END`;
    return `{name: ${parameters.bind(name)}, type: ${type}}`;
  });
  const columnList = `[${columns.join(", ")}]::STRUCT(name VARCHAR, type VARCHAR)[]`;
  const rareEntries = fields.rareEntriesSql();
  if (!rareEntries) return columnList;
  return `list_concat(${columnList}, list_transform(${rareEntries}, lambda entry: {name: entry.key, type: ${printedTypeSql("entry.value")}}))`;
}

/** Returns a list of the elements of an array, or of any other value alone. Each has a `text` and `is_string`. */
function elementsSql(field: FieldSql): string {
  const elementSql = (value: FieldSql): string => {
    const { text, isString } = fieldGroupKey(value);
    return `{text: ${text}, is_string: ${isString}}`;
  };
  if (!field.json) return `[${elementSql(field)}]`;
  return `CASE WHEN starts_with(${field.json}, '[')
    THEN list_transform(json_extract(${field.json}, '$[*]'), lambda item: ${elementSql(printedField("(item::VARCHAR)"))})
    ELSE [${elementSql(field)}] END`;
}

/** Discovery cannot say that its answer was cut short, so an answer that is too large is an error. */
function countAgainstBudget<Row extends TextRow>({ limits, consumer }: Database, rows: Row[]): Row[] {
  if (endedBySize(rows, limits.responseBytes))
    throw limitExceeded("responseBytes", limits.responseBytes, "The response would be too large");
  return boundRows(rows, Number.POSITIVE_INFINITY, consumer.responseBudget);
}
