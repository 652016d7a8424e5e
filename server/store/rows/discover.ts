/** The statements that find the fields and values in a sample of the newest selected rows. */

import { DISCOVERY_SAMPLE_SIZE } from "../../query/discovery.js";
import { BUCKET_FIELD } from "../../query/filter.js";
import type { Selection } from "../../query/selection.js";
import { microsSql } from "../postgres/time.js";
import { jsonOrderSql, storedFieldSource } from "../sql/json-value.js";
import { readableJsonSql } from "../sql/oversized.js";
import { type Bind, type SqlStatement, sqlParameters } from "../sql/statement.js";
import { firstRecordsSql } from "./page.js";
import { bucketNameSql } from "./selection-sql.js";

/** Selects the name, the types and the count of the most frequent fields. */
export function topFieldsStatement(selection: Selection, limit: number): SqlStatement {
  const { values, bind } = sqlParameters();
  const text = `
    SELECT key, string_agg(type, ',' ORDER BY type), sum(count)
    FROM (${fieldCountsSql(selection, DISCOVERY_SAMPLE_SIZE, bind)}) AS typed
    GROUP BY key ORDER BY 3 DESC, key COLLATE "C" LIMIT ${bind(limit, "integer")}`;
  return { text, values };
}

/** Selects the JSON and the count of a field's most frequent values. */
export function topValuesStatement(selection: Selection, field: string, limit: number, maxBytes: number): SqlStatement {
  const { values, bind } = sqlParameters();
  const text = `
    SELECT readable, count FROM (${valueCountsSql(selection, field, DISCOVERY_SAMPLE_SIZE, maxBytes, bind)}) AS counted
    ORDER BY count DESC, ${jsonOrderSql("readable")} LIMIT ${bind(limit, "integer")}`;
  return { text, values };
}

/** Selects the timestamp and the stored id of each row that can be in the sample, newest first. */
export function samplePositionsStatement(selection: Selection): SqlStatement {
  const { values, bind } = sqlParameters();
  const text = `SELECT ${microsSql('"timestamp"')} AS micros, encode(uuid_send(id), 'hex')
    FROM ${firstRecordsSql(selection, "NEWEST_FIRST", DISCOVERY_SAMPLE_SIZE, bind)} ORDER BY "timestamp" DESC, id DESC`;
  return { text, values };
}

/** Selects every pair of a field and a type in the newest `sampleSize` rows, with its count. */
export function fieldCountsStatement(selection: Selection, sampleSize: number): SqlStatement {
  const { values, bind } = sqlParameters();
  return { text: fieldCountsSql(selection, sampleSize, bind), values };
}

/**
 * Selects every value of a field in the newest `sampleSize` rows: its text, whether it is a string, a hash that tells
 * the oversized values apart, and its count.
 */
export function valueCountsStatement(
  selection: Selection,
  field: string,
  sampleSize: number,
  maxBytes: number,
): SqlStatement {
  const { values, bind } = sqlParameters();
  const text = `
    SELECT readable #>> '{}', jsonb_typeof(readable) = 'string',
      CASE WHEN readable <> value THEN jsonb_hash_extended(value, 0) END, count
    FROM (${valueCountsSql(selection, field, sampleSize, maxBytes, bind)}) AS counted`;
  return { text, values };
}

function fieldCountsSql(selection: Selection, sampleSize: number, bind: Bind): string {
  return `SELECT key, jsonb_typeof(value) AS type, count(*) AS count
    FROM ${firstRecordsSql(selection, "NEWEST_FIRST", sampleSize, bind)}, jsonb_each(fields) GROUP BY 1, 2`;
}

/** Each element of an array counts as a value. */
function valueCountsSql(selection: Selection, field: string, sampleSize: number, maxBytes: number, bind: Bind): string {
  const fieldSql = field === BUCKET_FIELD ? bucketNameSql(selection.scope, bind) : storedFieldSource(bind)(field);
  // The elements are collected in an array, because the time of `jsonb_path_query` grows with the square of its rows.
  return `SELECT value, ${readableJsonSql("value", maxBytes)} AS readable, count(*) AS count
    FROM ${firstRecordsSql(selection, "NEWEST_FIRST", sampleSize, bind)}, jsonb_array_elements(jsonb_path_query_array(${fieldSql}, 'lax $[*]')) AS value
    WHERE value <> 'null' GROUP BY value`;
}
