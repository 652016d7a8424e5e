import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { DEFAULT_LIMITS } from "../../server/core/limits.js";
import { RETENTION_LOCK } from "../../server/store/postgres/advisory-locks.js";
import { openDatabase } from "../../server/store/postgres/database.js";
import { removeExpired } from "../../server/store/rows/retention.js";
import { runSql } from "../support/database.js";
import { until } from "../support/process.js";
import { daysAgo, startTestServer, useServer } from "../support/server.js";

const server = useServer();
const onDisk = async () =>
  (await runSql(server.databaseUrl, "SELECT count(*)::int AS n FROM records WHERE fields ? 'old'"))[0].n;

async function expire(name: string, count: number) {
  await server.bucket(name);
  await server.admin.ingest(
    "logs",
    [...Array(count).fill({ old: true, timestamp: daysAgo(10) }), { recent: true, timestamp: daysAgo(4.9) }],
    name,
  );
  await server.admin.run(
    `mutation { updateBucket(name: "${name}", version: 1, input: { retentionDays: 5 }) { name } }`,
  );
}

test("expired records are invisible at once, and go in steps, on one node at a time", async () => {
  const other = new pg.Client(server.databaseUrl);
  await other.connect();
  await other.query(`BEGIN; SELECT pg_advisory_xact_lock(${RETENTION_LOCK})`);
  await expire("shortened", 12_000);
  expect(await server.admin.fields("logs")).toEqual([{ recent: true }]);

  const db = openDatabase({ url: server.databaseUrl, limits: DEFAULT_LIMITS });
  onTestFinished(db.close);
  expect([await removeExpired(db), await onDisk()]).toEqual([0, 12_000]);
  await other.query("COMMIT");
  await other.end();

  const steps: unknown[] = [];
  const watched = {
    ...db,
    transaction: (...args: Parameters<typeof db.transaction>) =>
      db.transaction(...args).then((removed) => steps[steps.push(removed) - 1]),
  };
  expect([await removeExpired(watched as typeof db), await onDisk()]).toEqual([12_000, 0]);
  expect(steps.filter(Boolean)).toEqual([5000, 5000, 2000]);
  expect(await server.admin.fields("logs")).toEqual([{ recent: true }]);
});

test("a server runs the job unasked, and forgets old keys and the old feed too", async () => {
  await expire("unasked", 10);
  await server.admin.run('mutation { ingest(table: "logs", records: [{}], idempotencyKey: "old") { accepted } }');
  await runSql(
    server.databaseUrl,
    "UPDATE idempotency_keys SET created_at = now() - interval '8 days'; UPDATE ingest_batches SET created_at = now() - interval '2 hours'",
  );
  const second = await startTestServer({ databaseUrl: server.databaseUrl });
  onTestFinished(second.close);
  const left = "SELECT FROM idempotency_keys UNION ALL SELECT FROM ingest_batches WHERE table_name = 'logs'";
  await until("they are gone", async () => (await runSql(server.databaseUrl, left)).length === 0);
  expect(await onDisk()).toBe(0);
});
