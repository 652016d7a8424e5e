import { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import pg from "pg";
import { from as copyFrom } from "pg-copy-streams";
import { connectChecked } from "../postgres/connection.js";
import { applyMigration, beginMigrating, type Migration, readMigrations } from "../postgres/migrate.js";
import { partitionName } from "../rows/partitions.js";
import { type BackupManifest, type BackupSummary, TRANSFER_SETTINGS } from "./format.js";
import type { BackupReader } from "./reader.js";
import { columnList, countSealedRecords, listBackupTables } from "./tables.js";

function findBackupMigrations(manifest: BackupManifest): Migration[] {
  const known = readMigrations();
  return manifest.migrations.map(({ name, checksum }) => {
    const migration = known.find((each) => each.name === name);
    if (!migration) throw new Error(`The backup is newer than this Pail: it has the migration ${name}. Upgrade Pail.`);
    if (migration.checksum !== checksum) throw new Error(`The backup's migration ${name} differs from this Pail's.`);
    return migration;
  });
}

async function createPartitions(client: pg.Client): Promise<void> {
  for (const { id } of (await client.query<{ id: number }>("SELECT id FROM buckets")).rows) {
    await client.query(`CREATE TABLE ${partitionName(id)} PARTITION OF records FOR VALUES IN (${id})`);
  }
}

/**
 * Restores into an empty database in one transaction, so a restore that fails leaves it empty. Migrations newer than
 * the backup are applied when a server starts. `skipped` lists the tables in the backup that belonged to other programs
 * which shared the old database.
 */
export async function restoreBackup(
  databaseUrl: string,
  backup: BackupReader,
): Promise<BackupSummary & { skipped: string[] }> {
  const { manifest } = backup;
  const migrations = findBackupMigrations(manifest);
  const client = await connectChecked(databaseUrl);
  try {
    await beginMigrating(client);
    await client.query(TRANSFER_SETTINGS);
    if ((await client.query("SELECT FROM _prisma_migrations")).rowCount) {
      throw new Error("The database already holds Pail's data. Restore into a new data folder or an empty database.");
    }
    const existingTables = (await listBackupTables(client)).map((table) => table.name);
    for (const migration of migrations) await applyMigration(client, migration);
    const pailTables = (await listBackupTables(client))
      .map((table) => table.name)
      .filter((name) => !existingTables.includes(name));

    let records = 0;
    for (const table of manifest.tables) {
      if (!pailTables.includes(table.name)) {
        await pipeline(backup.rows(), new Writable({ write: (_rows, _encoding, done) => done() }));
        continue;
      }
      if (table.name === "records") await createPartitions(client);
      const copy = client.query(copyFrom(`COPY ${pg.escapeIdentifier(table.name)} (${columnList(table)}) FROM STDIN`));
      await pipeline(backup.rows(), copy);
      if (table.name === "records") records = copy.rowCount;
    }
    await backup.finish();
    records += await countSealedRecords(client, manifest);
    for (const { name, value } of manifest.sequences) {
      if (pailTables.some((table) => name.startsWith(`${table}_`)))
        await client.query("SELECT setval($1, $2)", [name, value]);
    }
    await client.query(`ANALYZE ${pailTables.map(pg.escapeIdentifier).join(", ")}; COMMIT`);
    const skipped = manifest.tables.map((table) => table.name).filter((name) => !pailTables.includes(name));
    return { createdAt: manifest.createdAt, records, skipped };
  } catch (error) {
    if (!(error instanceof pg.DatabaseError)) throw error;
    throw new Error(`The database refused the backup: ${error.message}. Nothing was restored.`, { cause: error });
  } finally {
    await client.end();
  }
}
