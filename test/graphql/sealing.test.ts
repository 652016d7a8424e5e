import { PassThrough } from "node:stream";
import { pino } from "pino";
import { describe, expect, onTestFinished, test } from "vitest";
import { writeBackup } from "../../server/store/backup/backup.js";
import { distribute } from "../../server/store/postgres/citus/distribute.js";
import { CITUS_URL, createCitusDatabase } from "../support/citus.js";
import { runSql } from "../support/database.js";
import { until } from "../support/process.js";
import { type Client, startTestServer, useServer } from "../support/server.js";

const SEAL = "mutation($name: String!) { sealBucket(name: $name) { name recordCount } }";

async function countSealed(databaseUrl: string, name: string) {
  const text = `SELECT coalesce(sum(record_count), 0)::int AS count FROM segments
    WHERE bucket_id = (SELECT id FROM buckets WHERE name = $1)`;
  return (await runSql(databaseUrl, text, [name]))[0].count;
}

async function deleteWhere(client: Client, table: string, n: number) {
  const mutation = `mutation { deleteRecords(table: "${table}", filter: { field: "n", equals: ${n} }) { count } }`;
  return (await client.run(mutation)).deleteRecords.count;
}

describe.skipIf(CITUS_URL)("on one PostgreSQL", () => {
  const server = useServer();

  test("sealBucket seals a built-in bucket, whose records can still be read and deleted", async () => {
    await server.admin.ingest("logs", [{ n: 1 }, { n: 2 }, { n: 3 }]);
    const before = await server.admin.fields("logs");
    const { sealBucket } = await server.admin.run(SEAL, { name: "default_logs" });
    expect(sealBucket).toEqual({ name: "default_logs", recordCount: 3 });
    expect(await countSealed(server.databaseUrl, "default_logs")).toBe(3);
    expect(await server.admin.fields("logs")).toEqual(before);
    expect(await deleteWhere(server.admin, "logs", 2)).toBe(1);
    expect(await server.admin.fields("logs")).toEqual([before[0], before[2]]);
    expect(await (await fetch(`${server.url}/metrics`)).text()).toContain(
      'pail_segment_cache_events_total{event="fetched"} 2',
    );
  });

  test("sealBucket needs its permission, and without it reveals no bucket", async () => {
    await server.admin.ingest("spans", [{ n: 1 }]);
    const user = await server.user(["ALLOW storage:bucket-definitions:truncate;", { policy: "Read spans" }]);
    for (const name of ["default_spans", "no_such_bucket"])
      expect(await user.refusal(SEAL, { name })).toMatchObject({
        code: "FORBIDDEN",
        missingPermissions: ["storage:bucket-definitions:write"],
      });
    expect(await countSealed(server.databaseUrl, "default_spans")).toBe(0);
    expect(await server.admin.refusal(SEAL, { name: "no_such_bucket" })).toMatchObject({ code: "NOT_FOUND" });
  });

  test("a user deletes only the sealed records that they can see", async () => {
    await server.admin.ingest("events", [
      { n: 1, "dt.security_context": "mine" },
      { n: 1, "dt.security_context": "theirs" },
      { n: 1 },
    ]);
    await server.admin.run(SEAL, { name: "default_events" });
    const user = await server.user([
      'ALLOW storage:buckets:read, storage:records:delete; ALLOW storage:events:read WHERE storage:dt.security_context = "mine";',
    ]);
    expect(await deleteWhere(user, "events", 1)).toBe(1);
    expect(await server.admin.fields("events")).toEqual([{ n: 1, "dt.security_context": "theirs" }, { n: 1 }]);
  });

  test("a damaged segment is named in the server's log, and stops a backup", async () => {
    const log: string[] = [];
    const logger = pino({ level: "error" }, { write: (line) => void log.push(line) });
    const own = await startTestServer({ logger });
    onTestFinished(own.close);
    await own.admin.ingest("logs", [{ n: 1 }]);
    await own.admin.run(SEAL, { name: "default_logs" });
    const damage = "UPDATE segment_chunks SET data = substr(data, 2) RETURNING segment_id AS id";
    const [{ id }] = await runSql(own.databaseUrl, damage);
    expect(await own.admin.refusal('{ records(table: "logs") { nodes { id } } }')).toMatchObject({ segment: id });
    expect(log.join()).toContain(id);
    const file = new PassThrough();
    await expect(writeBackup(own.databaseUrl, file)).rejects.toThrow(id);
    expect(file.readableLength).toBe(0);
  });

  test("a server without DuckDB says so, seals nothing, and does not answer without the segments", async () => {
    await server.admin.ingest("bizevents", [{ n: 1 }]);
    await server.admin.run(SEAL, { name: "default_bizevents" });
    const log: string[] = [];
    const lacking = await startTestServer({
      databaseUrl: server.databaseUrl,
      logger: pino({ level: "warn" }, { write: (line) => void log.push(line) }),
      segments: { loadDuckDb: () => Promise.reject(new Error("Cannot find module duckdb.node")) },
    });
    onTestFinished(lacking.close);
    const refusal = { code: "UNAVAILABLE", message: expect.stringContaining("cannot load DuckDB") };
    await lacking.admin.ingest("metrics", [{ n: 1 }]);
    expect(await lacking.admin.refusal(SEAL, { name: "default_metrics" })).toMatchObject(refusal);
    expect(await lacking.admin.fields("metrics")).toEqual([{ n: 1 }]);
    expect(await lacking.admin.refusal('{ records(table: "bizevents") { nodes { id } } }')).toMatchObject(refusal);
    await until("the server warns", () => log.some((line) => line.includes("Cannot find module duckdb.node")));
  });
});

test.runIf(CITUS_URL)(
  "after pail distribute, rows stay rows, and older segments can be read and deleted",
  async () => {
    const database = await createCitusDatabase();
    onTestFinished(database.drop);
    const server = await startTestServer({ databaseUrl: database.url });
    onTestFinished(server.close);
    await server.admin.ingest("events", [{ n: 1 }, { n: 2 }]);
    await server.admin.run(SEAL, { name: "default_events" });
    await distribute(database.url, { workers: database.workers, shards: 2 });
    await server.admin.ingest("events", [{ n: 2 }, { n: 3 }]);
    expect((await server.admin.refusal(SEAL, { name: "default_events" })).message).toContain("keep them as rows");
    expect(await deleteWhere(server.admin, "events", 2)).toBe(2);
    expect(await server.admin.fields("events")).toEqual([{ n: 1 }, { n: 3 }]);
  },
  180_000,
);
