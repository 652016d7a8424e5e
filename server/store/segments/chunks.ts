/** Moves segments into and out of PostgreSQL, where the bytes of each file lie in the table `segment_chunks`. */
import { createHash, randomUUID } from "node:crypto";
import { closeSync, createReadStream, openSync, writeFileSync } from "node:fs";
import { stat } from "node:fs/promises";
import pg from "pg";
import { PailError } from "../../core/errors.js";
import { copyOut, LENGTH_BYTES } from "../postgres/copy-out.js";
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

/**
 * Copies a segment to a new file, and checks it against its checksum. The writes are synchronous, so that PostgreSQL
 * cannot send chunks faster than they are written.
 */
export async function downloadSegment(run: RunStatement, segment: Segment, path: string): Promise<void> {
  const hash = createHash("sha256");
  const id = pg.escapeLiteral(segment.id);
  const descriptor = openSync(path, "wx", 0o600);
  try {
    await copyOut(run, `SELECT data FROM segment_chunks WHERE segment_id = ${id} ORDER BY position`, (columns) => {
      const data = columns.subarray(LENGTH_BYTES);
      hash.update(data);
      writeFileSync(descriptor, data);
    });
  } finally {
    closeSync(descriptor);
  }
  if (hash.digest("hex") === segment.checksum) return;
  const stillExists = (await run({ text: `SELECT FROM segments WHERE id = ${id}` })).length > 0;
  throw stillExists ? new DamagedSegmentError(segment) : new SegmentRemovedError();
}
