/**
 * Applies prisma/migrations without Prisma's command line. The history is kept in Prisma's own table and format, so
 * either can migrate a database that the other has migrated.
 */

import { createHash, randomUUID } from "node:crypto";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type pg from "pg";
import { MIGRATION_LOCK } from "./advisory-locks.js";
import { type Connection, connectChecked } from "./connection.js";
import { hasSqlState, READ_ONLY_TRANSACTION } from "./failures.js";

export interface Migration {
  readonly name: string;
  readonly sql: string;
  readonly checksum: string;
}

const CREATE_HISTORY_TABLE_SQL = `CREATE TABLE IF NOT EXISTS _prisma_migrations (
  id varchar(36) PRIMARY KEY,
  checksum varchar(64) NOT NULL,
  finished_at timestamptz,
  migration_name varchar(255) NOT NULL,
  logs text,
  rolled_back_at timestamptz,
  started_at timestamptz NOT NULL DEFAULT now(),
  applied_steps_count integer NOT NULL DEFAULT 0
)`;

export function readMigrations(): Migration[] {
  // This file runs from server/store/postgres/ in tests, and from dist/server/store/postgres/ otherwise.
  const root = existsSync(new URL("../../../package.json", import.meta.url)) ? "../../../" : "../../../../";
  const folder = fileURLToPath(new URL(`${root}prisma/migrations`, import.meta.url));
  const names = readdirSync(folder).filter((name) => existsSync(join(folder, name, "migration.sql")));
  return names.sort().map((name) => {
    // Line ends are normalised, so that a checkout with CRLF has the same checksums.
    const sql = readFileSync(join(folder, name, "migration.sql"), "utf8").replaceAll("\r\n", "\n");
    return { name, sql, checksum: createHash("sha256").update(sql).digest("hex") };
  });
}

/**
 * Begins a transaction that holds the migration lock. The lock ends with the transaction, so this works behind
 * PgBouncer.
 */
export async function beginMigrating(client: Connection): Promise<void> {
  await client.begin();
  await client.query(`SELECT pg_advisory_xact_lock(${MIGRATION_LOCK})`);
  await client.query(CREATE_HISTORY_TABLE_SQL).catch((error: unknown) => {
    if (!hasSqlState(error, READ_ONLY_TRANSACTION)) throw error;
    throw new Error(
      `The database ${client.database} is read-only. Connect to the primary, or turn default_transaction_read_only off.`,
    );
  });
}

/** Returns the migrations that the database lacks. Throws if it has one that is unknown, unfinished or different. */
async function pendingMigrations(client: pg.Client, migrations: readonly Migration[]): Promise<Migration[]> {
  const { rows } = await client.query<{ name: string; checksum: string; finished: boolean }>(
    `SELECT migration_name AS name, checksum, finished_at IS NOT NULL AS finished
     FROM _prisma_migrations WHERE rolled_back_at IS NULL ORDER BY migration_name`,
  );
  for (const { name, checksum, finished } of rows) {
    const known = migrations.find((migration) => migration.name === name);
    if (!known) throw new Error(`The database is newer than this Pail: it has the migration ${name}. Upgrade Pail.`);
    if (!finished) throw new Error(`The migration ${name} was left unfinished. Settle it with prisma migrate resolve.`);
    if (known.checksum !== checksum) {
      throw new Error(`The migration ${name} differs from the one that was applied to this database.`);
    }
  }
  return migrations.filter((migration) => !rows.some((row) => row.name === migration.name));
}

export async function applyMigration(client: pg.Client, { name, sql, checksum }: Migration): Promise<void> {
  await client.query(sql).catch((error: Error) => {
    throw new Error(`The migration ${name} failed and was undone: ${error.message}.`, { cause: error });
  });
  await client.query(
    `INSERT INTO _prisma_migrations (id, checksum, migration_name, finished_at, applied_steps_count)
     VALUES ($1, $2, $3, clock_timestamp(), 1)`,
    [randomUUID(), checksum, name],
  );
}

/** Applies the pending migrations, each in its own transaction. Any number of servers may call this at once. */
export async function migrate(databaseUrl: string, migrations: readonly Migration[] = readMigrations()): Promise<void> {
  const client = await connectChecked(databaseUrl);
  try {
    for (;;) {
      await beginMigrating(client);
      const [next, ...later] = await pendingMigrations(client, migrations);
      if (next) await applyMigration(client, next);
      await client.query("COMMIT");
      if (later.length === 0) return;
    }
  } finally {
    await client.end();
  }
}

/** Throws unless the database is up to date. It is for commands that run beside servers, and so must not migrate. */
export async function requireMigrated(databaseUrl: string): Promise<void> {
  const client = await connectChecked(databaseUrl);
  try {
    await beginMigrating(client);
    if ((await pendingMigrations(client, readMigrations())).length > 0) {
      throw new Error("The database is empty, or older than this Pail. Run pail serve on it first.");
    }
  } finally {
    await client.end();
  }
}
