/**
 * Keeps a stored value that is too large to read from ever leaving the database. Ingest refuses such values, but a
 * database may hold some from a time when the limits were higher.
 *
 * PostgreSQL prints a number without an exponent, so `5e-324` becomes 326 characters. An array of 1,680,000 of them is
 * 11 MB as it is sent, 230 kB as it is stored, and 550 MB as it is printed, which is more than a string in Node can hold.
 *
 * Printing a value just to measure it would be slow, and would take the database's memory instead of Pail's. So there
 * are three tests, the cheapest first:
 *
 *   1. If the value takes little space on disk, it is small. This decides for nearly every record, without reading it.
 *   2. If it has enough very long numbers to exceed the limit by themselves, it is too large.
 *   3. Otherwise it is safe to print, and is measured.
 */
import { OVERSIZED_FIELD } from "../../query/page.js";

/** Printing makes a stored number at most 28 times longer, and compression shrinks a value at most 255 times. */
const MAX_PRINTED_PER_UNCOMPRESSED_BYTE = 28;
const MAX_PRINTED_PER_STORED_BYTE = 255 * MAX_PRINTED_PER_UNCOMPRESSED_BYTE;
const LONG_NUMBER_DIGITS = 50;
const LONG_NUMBERS_PATH = `strict $.** ? (@.type() == "number" && @ != 0 && (@.abs() >= 1e${LONG_NUMBER_DIGITS} || @.abs() <= 1e-${LONG_NUMBER_DIGITS}))`;
const PLACEHOLDER_SQL = `'${JSON.stringify({ [OVERSIZED_FIELD]: true })}'::jsonb`;

/** Returns a jsonb expression that equals `value`, or is the placeholder if `value` prints as more than `maxBytes`. */
export function readableJsonSql(value: string, maxBytes: number): string {
  const maxUncompressedBytes = Math.floor(maxBytes / MAX_PRINTED_PER_UNCOMPRESSED_BYTE);
  return `CASE WHEN ${surelySmallSql(value, maxBytes)} THEN ${value}
    WHEN pg_column_compression(${value}) IS NULL AND pg_column_size(${value}) <= ${maxUncompressedBytes} THEN ${value}
    WHEN NOT ${fewLongNumbersSql(value, maxBytes)} OR octet_length((${value})::text) > ${Math.trunc(maxBytes)}
    THEN ${PLACEHOLDER_SQL} ELSE ${value} END`;
}

/** Returns the text of a record's field, as `fields ->> name` does, but with the placeholder for an oversized value. */
export function readableFieldTextSql(fields: string, name: string, maxBytes: number): string {
  return `CASE WHEN ${surelySmallSql(fields, maxBytes)} THEN ${fields} ->> ${name}
    ELSE ${readableJsonSql(`(${fields} -> ${name})`, maxBytes)} #>> '{}' END`;
}

/**
 * Returns the condition that the database can afford to print `value`. It holds for every value within `maxBytes`. If
 * `value` is part of a column, pass that as `column`, so that the part is computed only where the column is large.
 */
export function printableSql(value: string, maxBytes: number, column = value): string {
  return `(${surelySmallSql(column, maxBytes)} OR ${fewLongNumbersSql(value, maxBytes)})`;
}

function surelySmallSql(value: string, maxBytes: number): string {
  return `pg_column_size(${value}) <= ${Math.floor(maxBytes / MAX_PRINTED_PER_STORED_BYTE)}`;
}

function fewLongNumbersSql(value: string, maxBytes: number): string {
  const tooMany = Math.ceil(maxBytes / LONG_NUMBER_DIGITS);
  return `(jsonb_path_query_array(${value}, '${LONG_NUMBERS_PATH}') -> ${tooMany} IS NULL)`;
}
