/**
 * The layout of a segment's Parquet file. It is a stored format, so a change must keep the existing files readable.
 *
 * Every file has the columns `timestamp` (microseconds), `batch` and `position` (the two parts of the stored id), and
 * `rare`. A frequent field has a column for each kind of value that it holds. No type is inferred, so "1" stays a string
 * and 1 a number. For example, if `status` is frequent and `note` is not:
 *
 *   record                             string_…   number_…   json_…   rare
 *   {"status": "ok"}                   ok
 *   {"status": 200}                               200.0
 *   {"note": "a", "status": [1, 2]}                          [1, 2]   {note: '"a"'}
 *
 * The `json` column and the values of the map `rare` hold the text that PostgreSQL printed. Within one segment, a field
 * is either in columns or in `rare`.
 */
import { createHash } from "node:crypto";

export const VALUE_KINDS = ["string", "number", "json"] as const;
export type ValueKind = (typeof VALUE_KINDS)[number];

export const COLUMN_TYPES: Readonly<Record<ValueKind, string>> = {
  string: "VARCHAR",
  number: "DOUBLE",
  json: "VARCHAR",
};

/** `batch` holds this many hexadecimal digits of the stored id, and `position` holds the rest as a number. */
export const BATCH_DIGITS = 24;

/** The DuckDB expression for a record's stored id, as 32 hexadecimal digits. */
export const STORED_ID_SQL = `(batch || printf('%08x', "position"))`;

/**
 * Records are sorted by these fields, and then by time. The records of one source resemble each other, so they compress
 * well together, and a reader who may see one security context skips the row groups of the others.
 */
export const SORT_FIELDS = ["dt.security_context", "k8s.namespace.name", "service.name", "k8s.pod.name", "host.name"];

export const PARQUET_OPTIONS =
  "FORMAT parquet, PARQUET_VERSION v2, COMPRESSION zstd, COMPRESSION_LEVEL 6, ROW_GROUP_SIZE 16384";

/** A longer field name gets no column, and is not listed in the catalogue. */
export const MAX_LISTED_NAME_BYTES = 256;

/** A record that PostgreSQL prints as more than this stays a row, because DuckDB needs many times its size to read it. */
export const MAX_SEALED_RECORD_BYTES = 4 * 1024 * 1024;

/** A segment takes no more records once their weights add up to this. */
export const MAX_SEGMENT_WEIGHT = 160 * 1024 * 1024;

/**
 * Returns a record's weight, given the length of its text. A large record counts several times, because all the large
 * records of a segment may end up in one row group, which must fit in memory.
 */
export function recordWeight(length: number): number {
  if (length > 8192) return 16 * length;
  return length > 2048 ? 4 * length : length;
}

/**
 * Returns the name of a field's column. DuckDB ignores the case of column names, so the name is a hash of the field.
 * It is the same in every segment, which lets one statement scan many files.
 */
export function columnName(field: string, kind: ValueKind): string {
  return `${kind}_${createHash("sha256").update(field).digest("hex").slice(0, 24)}`;
}

/**
 * Tells which column takes a value, given its printed text. A number goes to the number column only if JavaScript and
 * DuckDB print it with the same digits as PostgreSQL did.
 */
export function valueKind(printed: string): ValueKind {
  if (printed.startsWith('"')) return "string";
  const number = Number(printed);
  const magnitude = Math.abs(number);
  const hasNoExponent = magnitude === 0 || (magnitude >= 1e-4 && magnitude < 1e15);
  return hasNoExponent && String(number) === printed ? "number" : "json";
}
