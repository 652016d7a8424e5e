/** Finds the fields and values that occur in a sample of the newest selected records. */

import { maxReadableBytes } from "../../core/response-budget.js";
import { DISCOVERY_SAMPLE_SIZE, type FieldSummary, type FieldValue } from "../../query/discovery.js";
import { BUCKET_FIELD } from "../../query/filter.js";
import type { Selection } from "../../query/selection.js";
import type { Database } from "../postgres/database.js";
import { jsonOrderSql, storedFieldSource } from "../sql/json-value.js";
import { readableJsonSql } from "../sql/oversized.js";
import { sqlParameters } from "../sql/statement.js";
import { firstRecordsSql } from "./page.js";
import { bucketNameSql } from "./selection-sql.js";

export async function discoverFields(
  db: Database,
  selection: Selection,
  limit: number,
  signal?: AbortSignal,
): Promise<FieldSummary[]> {
  const { values, bind } = sqlParameters();
  const text = `
    SELECT key, string_agg(type, ',' ORDER BY type), sum(count) FROM (
      SELECT key, jsonb_typeof(value) AS type, count(*) AS count
      FROM ${firstRecordsSql(selection, "NEWEST_FIRST", DISCOVERY_SAMPLE_SIZE, bind)}, jsonb_each(fields) GROUP BY 1, 2
    ) AS typed GROUP BY key ORDER BY 3 DESC, key COLLATE "C" LIMIT ${bind(limit, "integer")}`;
  const rows = await db.query<[string, string, string]>("scan", { text, values }, signal);
  return rows.map(([name, types, count]) => ({ name, types: types.split(","), count: Number(count) }));
}

/** Each element of an array counts as a value. */
export async function discoverValues(
  db: Database,
  selection: Selection,
  field: string,
  limit: number,
  signal?: AbortSignal,
): Promise<FieldValue[]> {
  const { values, bind } = sqlParameters();
  const fieldSql = field === BUCKET_FIELD ? bucketNameSql(selection.scope, bind) : storedFieldSource(bind)(field);
  // The elements are collected in an array, because the time of `jsonb_path_query` grows with the square of its rows.
  const text = `
    SELECT readable, count FROM (
      SELECT ${readableJsonSql("value", maxReadableBytes(db.limits))} AS readable, count(*) AS count
      FROM ${firstRecordsSql(selection, "NEWEST_FIRST", DISCOVERY_SAMPLE_SIZE, bind)}, jsonb_array_elements(jsonb_path_query_array(${fieldSql}, 'lax $[*]')) AS value
      WHERE value <> 'null' GROUP BY value
    ) AS counted ORDER BY count DESC, ${jsonOrderSql("readable")} LIMIT ${bind(limit, "integer")}`;
  const rows = await db.query<[string, string]>("scan", { text, values }, signal);
  return rows.map(([value, count]) => ({ value: JSON.parse(value), count: Number(count) }));
}
