/**
 * Writes records to a segment's Parquet file. The records are first streamed to a temporary file of JSON lines, so that
 * the heap holds only a few of them at a time. DuckDB then sorts and compresses them.
 */
import { closeSync, openSync, writeFileSync } from "node:fs";
import type { SegmentFile } from "./chunks.js";
import { describeFile } from "./describe-file.js";
import { LineEncoder, type SealedRecord } from "./encode-lines.js";
import { sqlString, type Turn } from "./engine.js";
import { COLUMN_TYPES, columnName, PARQUET_OPTIONS, SORT_FIELDS } from "./layout.js";
import type { SegmentStorage } from "./storage.js";

export interface RecordSource {
  /** The fields that get columns of their own. */
  columnFields: readonly string[];
  /** Passes each record to `add`, which keeps none of its bytes. */
  read(add: (record: SealedRecord) => void): Promise<void>;
  /** Returns the total weight of the records, once they have all been read. */
  weight(): number;
}

/** Writes the records to `path`. Returns undefined, and writes nothing, if there are none. */
export function writeSegmentFile(
  { folder, engine }: SegmentStorage,
  turn: Turn,
  source: RecordSource,
  path: string,
): Promise<SegmentFile | undefined> {
  return folder.withTemporaryFile("jsonl", async (linesPath) => {
    const encoder = await writeLines(source, linesPath);
    if (encoder.recordCount === 0) return undefined;
    return engine.runWriter(turn, async (connection) => {
      await connection.run(copySql(encoder, linesPath, path));
      const contents = await describeFile(connection, path, encoder.usedColumns(), source.weight());
      if (contents?.recordCount !== encoder.recordCount) throw new Error("A new segment lacks some of its records.");
      return { path, contents };
    });
  });
}

/**
 * The writes are synchronous. Waiting for each would take a turn of the event loop, and while ingest keeps the loop busy,
 * those turns are too few for sealing to keep up.
 */
async function writeLines(source: RecordSource, path: string): Promise<LineEncoder> {
  const descriptor = openSync(path, "wx", 0o600);
  try {
    const encoder = new LineEncoder(source.columnFields, (lines) => writeFileSync(descriptor, lines));
    await source.read((record) => encoder.add(record));
    encoder.flush();
    return encoder;
  } finally {
    closeSync(descriptor);
  }
}

/** Returns the statement that turns the lines into a Parquet file. */
function copySql(encoder: LineEncoder, linesPath: string, path: string): string {
  const columns = encoder.usedColumns();
  const types = [
    `"timestamp": 'BIGINT', batch: 'VARCHAR', "position": 'UINTEGER', rare: 'MAP(VARCHAR, VARCHAR)'`,
    ...columns.map(({ key, kind }) => `${key}: '${COLUMN_TYPES[kind]}'`),
  ];
  const selected = [
    `"timestamp", batch, "position", rare`,
    ...columns.map(({ key, name, kind }) => `${key} AS ${columnName(name, kind)}`),
  ];
  const sortFields = SORT_FIELDS.filter((field) =>
    columns.some(({ name, kind }) => name === field && kind === "string"),
  );
  const order = [...sortFields.map((field) => columnName(field, "string")), `"timestamp", batch, "position"`];
  return `COPY (
    SELECT ${selected.join(", ")} FROM read_json(${sqlString(linesPath)}, format = 'newline_delimited',
      columns = {${types.join(", ")}}, hive_partitioning = false, maximum_object_size = ${encoder.longestLineBytes + 1024})
    ORDER BY ${order.join(", ")}
  ) TO ${sqlString(path)} (${PARQUET_OPTIONS})`;
}
