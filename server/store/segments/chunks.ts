/** Moves segments into and out of PostgreSQL, where the bytes of each file lie in the table `segment_chunks`. */
import { createHash, randomUUID } from "node:crypto";
import { createReadStream } from "node:fs";
import { stat, writeFile } from "node:fs/promises";
import type pg from "pg";
import { PailError } from "../../core/errors.js";
import { type RunStatement, type Segment, SegmentRemovedError } from "./catalog.js";

const CHUNK_BYTES = 1024 * 1024;

/** What the catalogue says about a file's records. */
export type SegmentContents = Omit<Segment, "id" | "bucketId" | "byteSize" | "checksum">;

/** A Parquet file that has been written, but is not in the database yet. */
export interface SegmentFile {
  path: string;
  contents: SegmentContents;
}

export class DamagedSegmentError extends PailError {
  readonly segmentId: string;

  constructor({ id }: Segment) {
    const message = `The segment ${id} is damaged: its bytes in the database do not match its checksum. An operator must restore or remove it.`;
    super("UNAVAILABLE", message, { segment: id });
    this.segmentId = id;
  }
}

export async function fileChecksum(path: string): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of createReadStream(path, { highWaterMark: CHUNK_BYTES })) hash.update(chunk);
  return hash.digest("hex");
}

/** Adds a segment in the caller's transaction. */
export async function insertSegment(
  tx: pg.ClientBase,
  bucketId: number,
  { path, contents }: SegmentFile,
): Promise<void> {
  const id = randomUUID();
  const { earliest, latest, firstId, lastId, recordCount, weight, fields, rareFieldNames } = contents;
  const { size } = await stat(path);
  await tx.query(
    `INSERT INTO segments (id, bucket_id, earliest, latest, first_id, last_id, record_count, weight, byte_size, checksum,
       fields, rare_field_names) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)`,
    [
      ...[id, bucketId, earliest, latest, firstId, lastId, recordCount, weight, size, await fileChecksum(path)],
      JSON.stringify(fields),
      rareFieldNames && JSON.stringify(rareFieldNames),
    ],
  );
  let position = 0;
  for await (const data of createReadStream(path, { highWaterMark: CHUNK_BYTES }))
    await tx.query("INSERT INTO segment_chunks (segment_id, position, data) VALUES ($1, $2, $3)", [
      id,
      position++,
      data,
    ]);
}

/** Deletes segments and their chunks in the caller's transaction. Returns false if one of them had already gone. */
export async function deleteSegments(tx: pg.ClientBase, segments: readonly Segment[]): Promise<boolean> {
  const { rowCount } = await tx.query("DELETE FROM segments WHERE id = ANY ($1::uuid[])", [
    segments.map(({ id }) => id),
  ]);
  return rowCount === segments.length;
}

/** Returns no row if the segment has gone, and NULL if only the chunk is missing. */
const READ_CHUNK_SQL = `
  SELECT (SELECT encode(data, 'hex') FROM segment_chunks WHERE segment_id = id AND position = $2) FROM segments WHERE id = $1`;

/** Copies a segment to a new file, and checks it against its checksum. */
export async function downloadSegment(run: RunStatement, segment: Segment, path: string): Promise<void> {
  const hash = createHash("sha256");
  async function* chunks(): AsyncGenerator<Buffer> {
    for (let position = 0, bytes = 0; bytes < segment.byteSize; position++) {
      const [row] = await run({ text: READ_CHUNK_SQL, values: [segment.id, position] });
      if (!row) throw new SegmentRemovedError();
      if (!row[0]) throw new DamagedSegmentError(segment);
      const data = Buffer.from(row[0], "hex");
      hash.update(data);
      bytes += data.length;
      yield data;
    }
  }
  await writeFile(path, chunks(), { mode: 0o600, flag: "wx" });
  if (hash.digest("hex") !== segment.checksum) throw new DamagedSegmentError(segment);
}
