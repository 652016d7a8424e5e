import type { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import pg from "pg";
import { to as copyTo } from "pg-copy-streams";
import { connectChecked } from "../postgres/connection.js";
import { hasSqlState } from "../postgres/failures.js";
import { type BackupManifest, type BackupSummary, END_OF_ROWS, TRANSFER_SETTINGS } from "./format.js";
import { columnList, countSealedRecords, listBackupTables } from "./tables.js";
import { verifySegments } from "./verify-segments.js";

async function readManifest(client: pg.Client): Promise<BackupManifest> {
  const migrations = await client.query(
    "SELECT migration_name AS name, checksum FROM _prisma_migrations WHERE rolled_back_at IS NULL ORDER BY 1",
  );
  const sequences = await client.query(
    `SELECT sequencename AS name, last_value AS value FROM pg_sequences
     WHERE schemaname = current_schema() AND last_value IS NOT NULL`,
  );
  return {
    format: "pail-backup",
    version: 1,
    createdAt: new Date().toISOString(),
    migrations: migrations.rows,
    tables: await listBackupTables(client),
    sequences: sequences.rows,
  };
}

/** Writes a consistent snapshot of the database, while servers continue to use it. */
export async function writeBackup(databaseUrl: string, output: Writable): Promise<BackupSummary> {
  const client = await connectChecked(databaseUrl);
  try {
    // TRUNCATE empties a table for older snapshots too, so the lock blocks it before the snapshot is taken.
    await client.begin("ISOLATION LEVEL REPEATABLE READ READ ONLY");
    await client.query(`${TRANSFER_SETTINGS}; LOCK records IN ACCESS SHARE MODE`);
    const manifest = await readManifest(client);
    await verifySegments(client, manifest);
    let records = 0;
    async function* content(): AsyncGenerator<string | Buffer> {
      yield `${JSON.stringify(manifest)}\n`;
      for (const table of manifest.tables) {
        const select = `SELECT ${columnList(table)} FROM ${pg.escapeIdentifier(table.name)}`;
        const rows = client.query(copyTo(`COPY (${select}) TO STDOUT`));
        yield* rows;
        yield END_OF_ROWS;
        if (table.name === "records") records = rows.rowCount;
      }
    }
    await pipeline(content, createGzip({ level: 3 }), output);
    return { createdAt: manifest.createdAt, records: records + (await countSealedRecords(client, manifest)) };
  } catch (error) {
    throw hasSqlState(error, "42P01") ? new Error("The database holds no Pail data to back up.") : error;
  } finally {
    await client.end();
  }
}
