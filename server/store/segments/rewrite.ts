/** Deletes records from a segment, by replacing the segment with a copy that lacks them. */
import type { DuckDBConnection, DuckDBValue } from "@duckdb/node-api";
import type pg from "pg";
import { runStatement } from "../sql/statement.js";
import type { SegmentAccess } from "./cache.js";
import type { Segment } from "./catalog.js";
import { deleteSegments, insertSegment, type SegmentContents } from "./chunks.js";
import { describeFile } from "./describe-file.js";
import { readParquetSql, sqlString, type Turn } from "./engine.js";
import { PARQUET_OPTIONS, VALUE_KINDS } from "./layout.js";
import type { SegmentStorage } from "./storage.js";

/** A DuckDB condition on the columns of one segment's file. */
export interface SegmentCondition {
  sql: string;
  values?: DuckDBValue[] | Record<string, DuckDBValue>;
}

/** Deletes the records that match the condition, and returns their number. `tx` must hold the bucket's segment lock. */
export async function deleteFromSegment(
  { folder, cache, engine }: SegmentStorage,
  turn: Turn,
  tx: pg.ClientBase,
  segment: Segment,
  condition: SegmentCondition,
): Promise<number> {
  // A segment that is deleted as a whole is not read, so this also removes one that is damaged.
  if (condition.sql === "TRUE") return (await deleteSegments(tx, [segment])) ? segment.recordCount : 0;
  return folder.withTemporaryFile("parquet", async (path) => {
    const access: SegmentAccess = { ...turn, run: (statement) => runStatement(tx, statement) };
    const { deleted, contents } = await cache.withFiles([segment], access, ([source]) =>
      engine.runWriter(turn, (connection) => copyWithout(connection, segment, condition, String(source), path)),
    );
    if (deleted === 0) return 0;
    await deleteSegments(tx, [segment]);
    if (contents) await insertSegment(tx, segment.bucketId, { path, contents });
    return deleted;
  });
}

/** Writes the remaining records to `target`, unless the condition matches none of the records or all of them. */
async function copyWithout(
  connection: DuckDBConnection,
  segment: Segment,
  { sql, values }: SegmentCondition,
  source: string,
  target: string,
): Promise<{ deleted: number; contents?: SegmentContents }> {
  const file = readParquetSql(source);
  const counted = await connection.runAndReadAll(`SELECT count(*) FROM ${file} WHERE ${sql}`, values);
  const deleted = Number(counted.value(0, 0));
  if (deleted === 0 || deleted === segment.recordCount) return { deleted };

  // DuckDB keeps the order of the records, so the copy needs no sorting.
  await connection.run(
    `COPY (SELECT * FROM ${file} WHERE (${sql}) IS NOT TRUE) TO ${sqlString(target)} (${PARQUET_OPTIONS})`,
    values,
  );
  const columns = segment.fields.flatMap((field) =>
    VALUE_KINDS.filter((kind) => field[kind]).map((kind) => ({ name: field.name, kind })),
  );
  const contents = await describeFile(connection, target, columns, segment.weight);
  if (contents?.recordCount !== segment.recordCount - deleted)
    throw new Error("A rewritten segment has the wrong number of records.");
  return { deleted, contents };
}
