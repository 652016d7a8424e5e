/** What the newest selected records hold. A sample keeps this quick enough for completion in an editor. */

import { BUCKET_FIELD } from "../../query/filter.js";
import type { Database } from "../postgres/database.js";
import { storedField } from "../sql/json-value.js";
import { parameters } from "../sql/statement.js";
import { firstRecordsSql } from "./page.js";
import { bucketNameSql, type Selection } from "./selection.js";

export const SAMPLE_SIZE = 10_000;

export interface FieldSummary {
  name: string;
  types: string[];
  count: number;
}

export interface FieldValue {
  value: unknown;
  count: number;
}

export async function discoverFields(
  db: Database,
  selection: Selection,
  limit: number,
  signal?: AbortSignal,
): Promise<FieldSummary[]> {
  const { values, bind } = parameters();
  const text = `
    SELECT key, string_agg(type, ',' ORDER BY type), sum(count) FROM (
      SELECT key, jsonb_typeof(value) AS type, count(*) AS count
      FROM ${firstRecordsSql(selection, "NEWEST_FIRST", SAMPLE_SIZE, bind)}, jsonb_each(fields) GROUP BY 1, 2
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
  const { values, bind } = parameters();
  const whole = field === BUCKET_FIELD ? bucketNameSql(selection.scope, bind) : storedField(bind)(field);
  const text = `
    SELECT value, count(*)
    FROM ${firstRecordsSql(selection, "NEWEST_FIRST", SAMPLE_SIZE, bind)}, jsonb_path_query(${whole}, 'lax $[*]') AS value
    WHERE value <> 'null' GROUP BY value ORDER BY 2 DESC, value LIMIT ${bind(limit, "integer")}`;
  const rows = await db.query<[string, string]>("scan", { text, values }, signal);
  return rows.map(([value, count]) => ({ value: JSON.parse(value), count: Number(count) }));
}
