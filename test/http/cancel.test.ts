import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { CITUS_URL } from "../support/citus.js";
import { runSql } from "../support/database.js";
import { until } from "../support/process.js";
import { startTestServer, type TestServer } from "../support/server.js";

const SLOW = '{ summarize(table: "logs", buckets: ["locked"]) { rows { count } } }';

/** A query on this bucket stays in the database for as long as the test lasts, unless it is stopped. */
async function serverWithLockedBucket(limits = {}) {
  const server = await startTestServer({ limits });
  await server.bucket("locked");
  const holder = new pg.Client(server.databaseUrl);
  await holder.connect();
  onTestFinished(async () => {
    await holder.end();
    await server.close();
  });
  const { rows } = await holder.query("SELECT id FROM buckets WHERE name = 'locked'");
  await holder.query(`BEGIN; LOCK TABLE records_${rows[0].id}`);
  return server;
}

async function waiting({ databaseUrl }: TestServer) {
  const text =
    "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock' AND query LIKE '%AS selected%'";
  return (await runSql(databaseUrl, text)).length;
}

test("a query that times out names the limit, and stops in the database", async () => {
  const server = await serverWithLockedBucket({ queryMilliseconds: 3000 });
  const refusal = server.admin.refusal(SLOW);
  await until("it runs", () => waiting(server));
  expect(await refusal).toMatchObject({ code: "LIMIT_EXCEEDED", limit: "queryMilliseconds", max: 3000 });
  await until("it has stopped", async () => (await waiting(server)) === 0);
});

test("a query whose client leaves stops in the database, and slow scans and filters do not starve pages", async () => {
  const server = await serverWithLockedBucket({ queryMilliseconds: 600_000 });
  const leave = new AbortController();
  const init = {
    method: "POST",
    headers: server.admin.headers,
    body: JSON.stringify({ query: SLOW }),
    signal: leave.signal,
  };
  const filtered =
    '{ records(table: "logs", buckets: ["locked"], filter: { field: "a", exists: true }) { nodes { id } } }';
  const requests = [init, { ...init, body: JSON.stringify({ query: filtered }) }].flatMap((each) =>
    Array.from({ length: 15 }, () => fetch(`${server.url}/graphql`, each).catch(() => "left")),
  );
  await until("they run", () => waiting(server));
  // Citus locks every partition for a statement, so there the test's own lock holds up these too.
  if (!CITUS_URL) {
    expect(await server.admin.ingest("events", [{ n: 1 }])).toBe(1);
    expect(await server.admin.fields("events")).toEqual([{ n: 1 }]);
  }
  leave.abort();
  expect(new Set(await Promise.all(requests))).toEqual(new Set(["left"]));
  await until("they have stopped", async () => (await waiting(server)) === 0);
});
