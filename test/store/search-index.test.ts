/** A reader from whom fields are hidden gets the same answers with a search index as without, and can use the index. */
import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { CITUS_URL } from "../support/citus.js";
import { runSql } from "../support/database.js";
import { until } from "../support/process.js";
import { useServer } from "../support/server.js";

const server = useServer();

test.skipIf(CITUS_URL)("a search beside hidden fields starts to use an index when it is finished", async () => {
  await server.create("Fieldset", { name: "cards", fields: ["card"] });
  const reader = await server.user(["ALLOW storage:buckets:read, storage:logs:read;"]);
  await server.bucket("indexed");
  const hay = Array.from({ length: 2000 }, (_, index) => ({ content: `hay ${index}` }));
  await server.admin.ingest("logs", [{ content: "needle 1" }, { card: "needle" }, ...hay], "indexed");
  await server.admin.ingest("logs", [{ content: "needle 2" }, { card: "needle" }], "default_logs");
  const [{ id }] = await runSql(server.databaseUrl, "SELECT id FROM buckets WHERE name = 'indexed'");
  async function checkSearch() {
    const { records } = await reader.run(
      '{ records(table: "logs", search: "NEEDLE") { totalCount nodes { fields } } }',
    );
    expect(records).toEqual({
      totalCount: 2,
      nodes: [{ fields: { content: "needle 2" } }, { fields: { content: "needle 1" } }],
    });
  }

  // An open write keeps the index unfinished until the server has loaded the bucket's new setting.
  const holder = new pg.Client(server.databaseUrl);
  await holder.connect();
  onTestFinished(() => holder.end());
  await holder.query(`BEGIN; LOCK TABLE records_${id} IN ROW EXCLUSIVE MODE`);
  await server.admin.run(
    'mutation { updateBucket(name: "indexed", version: 1, input: { searchIndex: true }) { name } }',
  );
  await checkSearch();
  await holder.query("COMMIT");

  const scanned = `SELECT FROM pg_stat_user_indexes WHERE indexrelname = 'records_${id}_search_idx' AND idx_scan > 0`;
  await until("a search has used the index", async () => {
    await checkSearch();
    return (await runSql(server.databaseUrl, scanned)).length > 0;
  });
});
