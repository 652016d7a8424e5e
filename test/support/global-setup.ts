import { mkdtempSync, rmSync } from "node:fs";
import type { TestProject } from "vitest/node";
import { startEmbedded } from "../../server/store/postgres/embedded/embedded.js";

declare module "vitest" {
  interface ProvidedContext {
    postgresUrl: string;
  }
}

/** One PostgreSQL for the whole run: the one at PAIL_TEST_DATABASE_URL, or an embedded one that is thrown away. */
export default async function setUp(project: TestProject) {
  const given = process.env.PAIL_TEST_DATABASE_URL;
  if (given) return project.provide("postgresUrl", given);
  // Not os.tmpdir(), which may be closed to the user that PostgreSQL runs as.
  const dataDir = mkdtempSync("/tmp/pail-test-");
  const postgres = await startEmbedded({ dataDir, durable: false, connections: 300 });
  project.provide("postgresUrl", postgres.url);
  return async () => {
    await postgres.stop();
    rmSync(dataDir, { recursive: true, force: true });
  };
}
