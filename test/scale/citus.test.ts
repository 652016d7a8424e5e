import { join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { DEFAULT_LIMITS } from "../../server/core/limits.js";
import { openDatabase } from "../../server/store/postgres/database.js";
import { removeExpired } from "../../server/store/rows/retention.js";
import { CITUS_URL } from "../support/citus.js";
import { createDatabase, runSql } from "../support/database.js";
import { runPail, scratchFolder, until } from "../support/process.js";
import { type Client, startTestServer, type TestServer } from "../support/server.js";
import { countOf, logs, TEAM_A } from "./records.js";

describe.skipIf(!CITUS_URL)("distributed records", () => {
  let server: TestServer;
  let reader: Client;
  let twoWays: Client;
  beforeAll(async () => {
    server = await startTestServer();
    await server.bucket("other");
    await server.admin.ingest("logs", logs(3000));
    await server.admin.ingest("logs", logs(3000), "other");
    reader = await server.user([TEAM_A]);
    twoWays = await server.user([
      TEAM_A,
      `ALLOW storage:logs:read WHERE storage:bucket-name = "other" AND storage:dt.security_context = "team-b";`,
    ]);
  });
  afterAll(() => server?.close());

  /** Runs the statement that the server sent for a query again, under EXPLAIN ANALYZE. */
  async function planOf(client: Client, query: string) {
    const spy = vi.spyOn(pg.Client.prototype, "query");
    const data = await client.run(query);
    const sent = spy.mock.calls.map(([statement]: any[]) => statement);
    spy.mockRestore();
    const { text, values } = sent.find((statement) => statement.text?.includes("security_context"));
    const [row] = await runSql(server.databaseUrl, `EXPLAIN (ANALYZE, VERBOSE, FORMAT JSON) ${text}`, values);
    const scans = partsOf(row["QUERY PLAN"]).filter((part) => part["Distributed Query"]);
    const readsShards = (part: any) => partsOf(part).some((inner) => inner["Relation Name"]?.startsWith("records"));
    const tasks = partsOf(scans).filter((part) => part["Remote Plan"] && readsShards(part));
    expect(tasks.length).toBeGreaterThan(0);
    for (const task of tasks) {
      expect(task.Node).not.toContain(`port=${new URL(server.databaseUrl).port} `);
      const conditions = partsOf(task).flatMap((part) => [part.Filter, part["Index Cond"], part["Recheck Cond"]]);
      expect(conditions.join()).toMatch(/security_context = (ANY \()?'\{?team-a/);
    }
    const rowsSent = scans.reduce((sum, scan) => sum + scan["Actual Rows"], 0);
    return { data, rowsSent, steps: partsOf(tasks).map((part) => part["Node Type"]) };
  }

  const readers = [
    ["one condition", () => reader, 2000],
    ["a condition for each bucket", () => twoWays, 3000],
  ] as const;

  it.each(readers)("filters and cuts a page on the workers, under %s", async (_, client) => {
    const { data, rowsSent, steps } = await planOf(client(), `{ records(table: "logs", first: 10) { nodes { id } } }`);
    expect(data.records.nodes).toHaveLength(10);
    expect(steps).toContain("Limit");
    // 11 from each of 4 shards for each of at most 2 conditions, and the page as the coordinator passes it on.
    expect(rowsSent).toBeLessThanOrEqual(11 * 4 * 2 + 11);
  });

  it.each(readers)("counts on the workers, under %s", async (_, client, visible) => {
    const { data, rowsSent, steps } = await planOf(client(), `{ records(table: "logs") { totalCount } }`);
    expect(data.records.totalCount).toBe(visible);
    expect(steps).toContain("Aggregate");
    expect(rowsSent).toBe(4);
  });

  it.each(readers)("aggregates on the workers, under %s", async (_, client) => {
    const functions = ["SUM", "AVG", "MIN", "MAX"].map((name) => `{ function: ${name}, field: "n", as: "${name}" }`);
    const { data, rowsSent, steps } = await planOf(
      client(),
      `{ summarize(table: "logs", by: ["dt.security_context"], interval: "1d", aggregations: [${functions}]) { rows { count values } } }`,
    );
    expect(data.summarize.rows[0]).toEqual({ count: 2000, values: { SUM: 2_997_000, AVG: 1498.5, MIN: 0, MAX: 2997 } });
    expect(steps).toContain("Aggregate");
    expect(rowsSent).toBe(4 * data.summarize.rows.length);
  });

  it("filters on the workers for percentiles and distinct counts, which stay exact", async () => {
    const { data, rowsSent } = await planOf(
      reader,
      `{ summarize(table: "logs", aggregations: [{ function: PERCENTILE, percentile: 50, field: "n", as: "median" },
         { function: COUNT_DISTINCT, field: "n", as: "distinct" }]) { rows { values } } }`,
    );
    expect(data.summarize.rows).toEqual([{ values: { median: 1498.5, distinct: 1000 } }]);
    expect(rowsSent).toBeLessThanOrEqual(2000);
  });

  /** How many relations of this pattern the workers have, shards included. */
  async function onWorkers(pattern: string): Promise<number> {
    const command = `SELECT count(*) FROM pg_class WHERE relname ~ '${pattern}'`;
    const text = "SELECT sum(result::integer)::integer AS found FROM run_command_on_workers($1)";
    return (await runSql(server.databaseUrl, text, [command]))[0].found;
  }

  it("makes, measures, indexes, truncates and deletes a bucket", async () => {
    const { admin } = server;
    const measure = async () => (await admin.run(`{ bucket(name: "brief") { recordCount sizeBytes } }`)).bucket;
    await server.bucket("brief", { searchIndex: true });
    const [{ id }] = await runSql(server.databaseUrl, "SELECT id FROM buckets WHERE name = 'brief'");
    await until(
      "each shard has the search index",
      async () => (await onWorkers(`^records_${id}_search_idx_\\d+$`)) === 4,
    );
    const empty = await measure();
    await admin.ingest("logs", logs(2000), "brief");
    const full = await measure();
    expect(full.recordCount).toBe(2000);
    expect(full.sizeBytes - empty.sizeBytes).toBeGreaterThan(2000 * 100);
    expect(await countOf(admin, `buckets: ["brief"], search: "line 1999 OF"`)).toBe(1);

    await admin.run(`mutation { truncateBucket(name: "brief") { name } }`);
    expect((await measure()).recordCount).toBe(0);
    await admin.run(`mutation { deleteBucket(name: "brief") }`);
    expect(await onWorkers(`^records_${id}(_|$)`)).toBe(0);
    expect(await countOf(admin)).toBe(6000);
  });

  it("is backed up whole, and restored into a plain database", async () => {
    const file = join(scratchFolder(), "backup.gz");
    const plain = await createDatabase();
    onTestFinished(plain.drop);
    for (const [command, url] of [
      ["backup", server.databaseUrl],
      ["restore", plain.url],
    ] as const)
      expect(await runPail([command, file], { env: { DATABASE_URL: url } })).toMatchObject({ status: 0 });
    const restored = await startTestServer({ databaseUrl: plain.url });
    onTestFinished(restored.close);
    expect(await countOf(restored.admin)).toBe(6000);
  });

  it("removes expired records from every shard, in several steps", async () => {
    await server.bucket("aging", { table: "events" });
    const timestamp = new Date(Date.now() - 3 * 86_400_000).toISOString();
    await server.admin.ingest("events", [...logs(6000).map((log) => ({ ...log, timestamp })), ...logs(7)], "aging");
    await server.admin.run(
      `mutation { updateBucket(name: "aging", version: 1, input: { retentionDays: 1 }) { name } }`,
    );
    const db = openDatabase({ url: server.databaseUrl, limits: DEFAULT_LIMITS });
    const [{ id }] = await runSql(server.databaseUrl, "SELECT id FROM buckets WHERE name = 'aging'");
    const stored = async () => (await runSql(server.databaseUrl, `SELECT FROM records WHERE bucket_id = ${id}`)).length;
    // The server's own pass may hold the lock.
    await until("the old records are gone", () => removeExpired(db).then(async () => (await stored()) <= 7)).finally(
      db.close,
    );
    expect(await stored()).toBe(7);
  });
});

function partsOf(value: any): any[] {
  return typeof value === "object" && value !== null ? [value, ...Object.values(value).flatMap(partsOf)] : [];
}
