import { mkdtempSync, rmSync } from "node:fs";
import pg from "pg";
import type { TestProject } from "vitest/node";
import { startEmbedded } from "../../server/store/postgres/embedded/embedded.js";
import { setDefaultsSql, UNUSUAL_COLLATION, UNUSUAL_DEFAULTS } from "./unusual-defaults.js";

declare module "vitest" {
  interface ProvidedContext {
    postgresUrl: string;
  }
}

async function runOn(serverUrl: string, database: string, statements: string[]) {
  const client = new pg.Client(Object.assign(new URL(serverUrl), { pathname: `/${database}` }).href);
  await client.connect();
  for (const statement of statements) await client.query(statement);
  await client.end();
}

/** Gives every new database an unusual collation, unusual defaults, and a schema that is named after the role. */
async function makeUnusual(url: string) {
  await runOn(url, "postgres", [
    "ALTER DATABASE template1 IS_TEMPLATE false",
    "DROP DATABASE template1",
    `CREATE DATABASE template1 ${UNUSUAL_COLLATION} IS_TEMPLATE true`,
    setDefaultsSql("ROLE ALL", UNUSUAL_DEFAULTS),
  ]);
  await runOn(url, "template1", ["CREATE SCHEMA AUTHORIZATION CURRENT_USER"]);
}

/** One PostgreSQL for the whole run: the one at PAIL_TEST_DATABASE_URL, or an embedded one that is thrown away. */
export default async function setUp(project: TestProject) {
  const given = process.env.PAIL_TEST_DATABASE_URL;
  if (given) return project.provide("postgresUrl", given);
  // Not os.tmpdir(), which may be closed to the user that PostgreSQL runs as.
  const dataDir = mkdtempSync("/tmp/pail-test-");
  const postgres = await startEmbedded({ dataDir, durable: false, connections: 300 });
  await makeUnusual(postgres.url);
  project.provide("postgresUrl", postgres.url);
  return async () => {
    await postgres.stop();
    rmSync(dataDir, { recursive: true, force: true });
  };
}
