import { expect, onTestFinished, test } from "vitest";
import { distribute } from "../../server/store/postgres/citus/distribute.js";
import { CITUS_URL, createDistributedDatabase } from "../support/citus.js";
import { runSql } from "../support/database.js";
import { startTestServer } from "../support/server.js";

test.skipIf(!CITUS_URL)("a worker's setting that would change answers stops a start and a distribution", async () => {
  const { url, workers, workerUrls, drop } = await createDistributedDatabase();
  onTestFinished(drop);
  const name = new URL(url).pathname.slice(1);
  const alterWorker = (change: string) =>
    runSql(workerUrls[1]!, `SET citus.enable_ddl_propagation = off; ALTER DATABASE ${name} ${change}`);

  await alterWorker("SET standard_conforming_strings = off");
  const message = `${workers[1]!.port} has standard_conforming_strings = off. Set it to on there.`;
  await expect(startTestServer({ databaseUrl: url })).rejects.toThrow(message);
  await expect(distribute(url, { workers })).rejects.toThrow(message);

  await alterWorker("RESET standard_conforming_strings");
  const server = await startTestServer({ databaseUrl: url });
  onTestFinished(server.close);
  await server.admin.ingest("logs", [{ path: "a\\b" }]);
  expect(await server.admin.fields("logs", 'search: "a\\\\b"')).toEqual([{ path: "a\\b" }]);
});
