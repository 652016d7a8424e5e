/**
 * Computes a segment's entry in the catalogue. It is read from the finished file, so it also proves that the file can be
 * read, and after a delete it keeps no name or value of a deleted record.
 */
import type { DuckDBConnection } from "@duckdb/node-api";
import type { SegmentField } from "./catalog.js";
import type { SegmentContents } from "./chunks.js";
import { readParquetSql, selectJson } from "./engine.js";
import { columnName, MAX_LISTED_NAME_BYTES, type ValueKind } from "./layout.js";

const MAX_LISTED_VALUES = 100;
const MAX_LISTED_VALUE_BYTES = 128;
const MAX_LISTED_RARE_NAMES = 1000;

type Extent = Pick<SegmentContents, "recordCount" | "earliest" | "latest" | "firstId" | "lastId">;

/** Returns undefined if the file holds no records. `columns` names the columns that the file has. */
export async function describeFile(
  connection: DuckDBConnection,
  path: string,
  columns: readonly { name: string; kind: ValueKind }[],
  weight: number,
): Promise<SegmentContents | undefined> {
  const file = readParquetSql(path);
  const extent = await selectJson<Extent>(
    connection,
    `SELECT json_object('recordCount', sum(records)::BIGINT, 'earliest', min(earliest), 'latest', max(latest),
       'firstId', min(batch || printf('%08x', lowest)), 'lastId', max(batch || printf('%08x', highest)))
     FROM (SELECT batch, count(*) AS records, min("timestamp") AS earliest, max("timestamp") AS latest,
             min("position") AS lowest, max("position") AS highest FROM ${file} GROUP BY batch)`,
  );
  if (!extent.recordCount) return undefined;

  const fields = new Map<string, SegmentField>();
  for (const { name, kind } of columns) {
    const column = await describeColumn(connection, file, columnName(name, kind), kind);
    if (column.count > 0) fields.set(name, { ...fields.get(name), name, [kind]: column });
  }
  const rareNames = `SELECT unnest(map_keys(rare)) AS value FROM ${file}`;
  const rareFieldNames = await listDistinct(connection, rareNames, MAX_LISTED_RARE_NAMES, MAX_LISTED_NAME_BYTES);
  return { ...extent, weight, fields: [...fields.values()], rareFieldNames: rareFieldNames ?? null };
}

async function describeColumn(
  connection: DuckDBConnection,
  file: string,
  column: string,
  kind: ValueKind,
): Promise<NonNullable<SegmentField[ValueKind]>> {
  const range = kind === "number" ? `, 'min', min(${column}), 'max', max(${column})` : "";
  const counted = await selectJson<{ count: number }>(
    connection,
    `SELECT json_object('count', count(${column})${range}) FROM ${file}`,
  );
  if (kind !== "string") return counted;
  const strings = `SELECT ${column} AS value FROM ${file} WHERE ${column} IS NOT NULL`;
  return { ...counted, values: await listDistinct(connection, strings, MAX_LISTED_VALUES, MAX_LISTED_VALUE_BYTES) };
}

/** Lists the distinct values of a query's column `value`, or returns undefined if they are too many or too long. */
async function listDistinct(
  connection: DuckDBConnection,
  query: string,
  maxValues: number,
  maxBytes: number,
): Promise<string[] | undefined> {
  // A value that is too long becomes NULL, so that it takes no memory.
  const distinct = (source: string): Promise<(string | null)[]> =>
    selectJson(
      connection,
      `SELECT to_json(coalesce(list(value ORDER BY value), [])) FROM (
         SELECT DISTINCT CASE WHEN strlen(value) <= ${maxBytes} THEN value END AS value FROM (${source}) LIMIT ${maxValues + 1})`,
    );
  const canList = (values: (string | null)[]): values is string[] =>
    values.length <= maxValues && !values.includes(null);
  // The first values usually show that a column such as `content` has too many, which saves reading the rest.
  if (!canList(await distinct(`${query} LIMIT 2048`))) return undefined;
  const values = await distinct(query);
  return canList(values) ? values : undefined;
}
