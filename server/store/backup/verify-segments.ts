import type pg from "pg";
import { formatList } from "../../policy/lint/message-text.js";
import { type BackupManifest, hasSegments } from "./format.js";

/** PostgreSQL puts together one segment at a time, so this needs little memory. */
const DAMAGED_SEGMENTS_SQL = `
  SELECT id FROM segments WHERE checksum IS DISTINCT FROM (
    SELECT encode(sha256(string_agg(data, '' ORDER BY position)), 'hex') FROM segment_chunks WHERE segment_id = id)
  ORDER BY id`;

const MAX_NAMED_SEGMENTS = 20;

/** A server's cache can hide the damage for a long time, in which damaged backups would replace all the good ones. */
export async function verifySegments(client: pg.Client, manifest: BackupManifest): Promise<void> {
  if (!hasSegments(manifest)) return;
  const ids = (await client.query<{ id: string }>(DAMAGED_SEGMENTS_SQL)).rows.map(({ id }) => id);
  if (ids.length === 0) return;
  throw new Error(
    `No backup was written, because these segments are damaged: ${formatList(ids, "and", MAX_NAMED_SEGMENTS)}. ` +
      "Keep your older backups. docs/operate/storage.md says how to restore or remove a segment.",
  );
}
