/**
 * A backup is gzipped text: a line of JSON, the manifest; then for each of its tables the rows in COPY's text format,
 * closed by a line that holds `\.`. It has data and no SQL: the tables come from the migrations that it names.
 */
import { z } from "zod";

export const END_OF_ROWS = "\\.\n";

export const Manifest = z.object({
  format: z.literal("pail-backup"),
  version: z.literal(1),
  createdAt: z.string(),
  migrations: z.array(z.object({ name: z.string(), checksum: z.string() })).min(1),
  /** Each comes after those that it refers to. */
  tables: z.array(z.object({ name: z.string(), columns: z.array(z.string()) })),
  sequences: z.array(z.object({ name: z.string(), value: z.string() })),
});
export type Manifest = z.infer<typeof Manifest>;

export interface BackupSummary {
  createdAt: string;
  records: number;
}

export const TRANSFER_SETTINGS = `SET LOCAL statement_timeout = 0; SET LOCAL lock_timeout = 0;
  SET LOCAL idle_in_transaction_session_timeout = 0; SET LOCAL DateStyle = ISO; SET LOCAL row_security = off`;
