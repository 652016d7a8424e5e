/**
 * Writes records to a segment's Parquet file. The records are first streamed to a temporary file of JSON lines, whose
 * keys are the column names, so that the heap holds only a few of them at a time. DuckDB then sorts and compresses them.
 */
import { writeFile } from "node:fs/promises";
import type { SegmentFile } from "./chunks.js";
import { describeFile } from "./describe-file.js";
import { sqlString, type Turn } from "./engine.js";
import {
  BATCH_DIGITS,
  COLUMN_TYPES,
  columnName,
  PARQUET_OPTIONS,
  SORT_FIELDS,
  VALUE_KINDS,
  type ValueKind,
  valueKind,
} from "./layout.js";
import type { FieldEntry } from "./record-text.js";
import type { SegmentStorage } from "./storage.js";

export interface SealedRecord {
  /** Microseconds since 1970, in decimal digits. */
  timestamp: string;
  /** The stored id, as 32 hexadecimal digits. */
  id: string;
  entries: FieldEntry[];
}

export interface RecordSource {
  /** The fields that get columns of their own. */
  columnFields: readonly string[];
  records: AsyncIterable<SealedRecord[]>;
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
    const encoder = new LineEncoder(source.columnFields);
    await writeFile(linesPath, encoder.encodeAll(source.records), { mode: 0o600, flag: "wx" });
    if (encoder.recordCount === 0) return undefined;
    return engine.runWriter(turn, async (connection) => {
      await connection.run(encoder.copySql(linesPath, path));
      const contents = await describeFile(connection, path, encoder.usedColumns(), source.weight());
      if (contents?.recordCount !== encoder.recordCount) throw new Error("A new segment lacks some of its records.");
      return { path, contents };
    });
  });
}

interface FieldColumns {
  names: Record<ValueKind, string>;
  /** The kinds of value that have occurred. Only these become columns of the file. */
  used: Set<ValueKind>;
}

class LineEncoder {
  recordCount = 0;
  #longestLine = 0;
  readonly #fields = new Map<string, FieldColumns>();

  constructor(columnFields: readonly string[]) {
    for (const field of columnFields) {
      const names = {
        string: columnName(field, "string"),
        number: columnName(field, "number"),
        json: columnName(field, "json"),
      };
      this.#fields.set(field, { names, used: new Set() });
    }
  }

  async *encodeAll(groups: AsyncIterable<SealedRecord[]>): AsyncGenerator<string> {
    for await (const records of groups) yield records.map((record) => this.#encode(record)).join("");
  }

  #encode({ timestamp, id, entries }: SealedRecord): string {
    const position = Number.parseInt(id.slice(BATCH_DIGITS), 16);
    let line = `{"timestamp":${timestamp},"batch":"${id.slice(0, BATCH_DIGITS)}","position":${position}`;
    const rare: string[] = [];
    for (const [name, printed] of entries) {
      const columns = this.#fields.get(name);
      if (columns) {
        const kind = valueKind(printed);
        columns.used.add(kind);
        line += `,"${columns.names[kind]}":${kind === "json" ? JSON.stringify(printed) : printed}`;
      } else rare.push(`${JSON.stringify(name)}:${JSON.stringify(printed)}`);
    }
    line += rare.length > 0 ? `,"rare":{${rare.join(",")}}}\n` : "}\n";
    this.recordCount++;
    if (line.length * 3 > this.#longestLine) this.#longestLine = Math.max(this.#longestLine, Buffer.byteLength(line));
    return line;
  }

  usedColumns(): { name: string; kind: ValueKind }[] {
    return [...this.#fields].flatMap(([name, { used }]) =>
      VALUE_KINDS.filter((kind) => used.has(kind)).map((kind) => ({ name, kind })),
    );
  }

  /** Returns the statement that turns the lines into a Parquet file. */
  copySql(linesPath: string, path: string): string {
    const types = [
      `"timestamp": 'BIGINT', batch: 'VARCHAR', "position": 'UINTEGER', rare: 'MAP(VARCHAR, VARCHAR)'`,
      ...this.usedColumns().map(({ name, kind }) => `${columnName(name, kind)}: '${COLUMN_TYPES[kind]}'`),
    ];
    const sortFields = SORT_FIELDS.filter((field) => this.#fields.get(field)?.used.has("string"));
    const order = [...sortFields.map((field) => columnName(field, "string")), `"timestamp", batch, "position"`];
    return `COPY (
      SELECT * FROM read_json(${sqlString(linesPath)}, format = 'newline_delimited', columns = {${types.join(", ")}},
        hive_partitioning = false, maximum_object_size = ${this.#longestLine + 1024})
      ORDER BY ${order.join(", ")}
    ) TO ${sqlString(path)} (${PARQUET_OPTIONS})`;
  }
}
