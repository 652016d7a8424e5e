/**
 * The backup format. A backup is gzipped text. Its first line is the manifest, as JSON. The rows of each table in the
 * manifest follow in COPY's text format, and a line that holds `\.` ends each table. A backup contains no SQL: a
 * restore creates the tables by running the migrations that the manifest names.
 */
import { z } from "zod";

export const END_OF_ROWS = "\\.\n";

export const BackupManifest = z.object({
  format: z.literal("pail-backup"),
  version: z.literal(1),
  createdAt: z.string(),
  migrations: z.array(z.object({ name: z.string(), checksum: z.string() })).min(1),
  /** Each table comes after the tables that its foreign keys refer to. */
  tables: z.array(z.object({ name: z.string(), columns: z.array(z.string()) })),
  sequences: z.array(z.object({ name: z.string(), value: z.string() })),
});
export type BackupManifest = z.infer<typeof BackupManifest>;

export interface BackupSummary {
  createdAt: string;
  records: number;
}

/** Makes a copy fail, where row-level security would otherwise leave rows out without a word. */
export const TRANSFER_SETTINGS = "SET LOCAL row_security = off";

/** A database of the first release has no segments. */
export function hasSegments({ migrations }: BackupManifest): boolean {
  return migrations.some(({ name }) => name === "0004_segments");
}
