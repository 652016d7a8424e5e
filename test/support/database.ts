import { randomBytes } from "node:crypto";
import pg from "pg";
import { inject } from "vitest";

/** Off when PAIL_TEST_DATABASE_URL names a pooler in transaction mode. */
export const preparedStatements = process.env.PAIL_TEST_PREPARED_STATEMENTS !== "off";

/** Undoes those of the unusual defaults that would garble a test's own SQL or its results. */
const READABLE_SETTINGS = "SET DateStyle = ISO; SET TimeZone = UTC; SET standard_conforming_strings = on";

/** Runs SQL on a connection of its own, and returns the rows. */
export async function runSql(url: string, text: string, values?: unknown[]): Promise<any[]> {
  // Without a URL, pg would connect to whatever listens on its default port.
  if (!url) throw new Error("This test needs a database, so it cannot be in the project `unit` of vitest.config.ts.");
  const client = new pg.Client({ connectionString: url });
  client.on("error", () => {});
  await client.connect();
  try {
    await client.query(READABLE_SETTINGS);
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

/** An empty database on the run's PostgreSQL. `options` are those of CREATE DATABASE. */
export async function createDatabase(options = ""): Promise<{ url: string; drop(): Promise<void> }> {
  const server = inject("postgresUrl");
  const name = `pail_test_${randomBytes(6).toString("hex")}`;
  await runSql(server, `CREATE DATABASE ${name} ${options}`);
  const url = new URL(server);
  url.pathname = `/${name}`;
  return {
    url: url.href,
    drop: async () => void (await runSql(server, `DROP DATABASE IF EXISTS ${name} WITH (FORCE)`)),
  };
}
