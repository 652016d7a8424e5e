import pg from "pg";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { createDatabase, runSql } from "../support/database.js";
import { until } from "../support/process.js";
import { startTestServer, type TestServer } from "../support/server.js";
import { PGBOUNCER, startPgBouncer } from "./pgbouncer.js";
import { countOf, logs, TEAM_A, tailed } from "./records.js";

describe.skipIf(!PGBOUNCER).each([
  { mode: "session", poolSize: 60, preparedStatements: true },
  { mode: "transaction", poolSize: 5, preparedStatements: false },
])("behind PgBouncer in $mode mode", ({ mode, poolSize, preparedStatements }) => {
  let database: Awaited<ReturnType<typeof createDatabase>>;
  let pooler: Awaited<ReturnType<typeof startPgBouncer>>;
  let server: TestServer;
  let hasty: TestServer;
  beforeAll(async () => {
    database = await createDatabase();
    // PostgreSQL's default, under which only a cancel that arrives stops a query.
    await runSql(
      database.url,
      `ALTER DATABASE ${new URL(database.url).pathname.slice(1)} SET client_connection_check_interval = 0`,
    );
    pooler = await startPgBouncer(database.url, mode, poolSize);
    // The sealer is off, because it would be counted among the statements that wait for a lock.
    const options = { sealing: false, databaseUrl: pooler.url, preparedStatements };
    // Both at once, so that they race to migrate.
    [server, hasty] = await Promise.all([
      startTestServer(options),
      startTestServer({ ...options, limits: { queryMilliseconds: 1500 } }),
    ]);
  });
  afterAll(async () => {
    await Promise.all([server?.close(), hasty?.close()]);
    await pooler?.stop();
    await database?.drop();
  });

  it("writes, tails and answers many readers at once", async () => {
    const reader = await server.user([TEAM_A]);
    const tail = await reader.subscribe(`subscription { tail(table: "logs") { fields } }`);
    await Promise.all([0, 1, 2, 3].map((part) => server.admin.ingest("logs", logs(30, part * 30))));
    const pages = await Promise.all(Array.from({ length: 40 }, () => reader.fields("logs")));
    expect(pages.map((page) => page.length)).toEqual(Array(40).fill(40));
    await until("the tail has every record", () => tailed(tail).length >= 40);
    expect(new Set(tailed(tail))).toEqual(new Set(pages[0]!.map(({ n }) => n)));
    tail.close();
  });

  it("builds a search index, and leaves no setting on a connection that others get", async () => {
    await server.bucket("searched", { searchIndex: true });
    const built = "SELECT FROM pg_index WHERE indisvalid AND indexrelid::regclass::text LIKE '%search_idx'";
    await until("the search index is built", async () => (await runSql(database.url, built)).length);
    await countOf(server.admin);
    const changed = "SELECT name FROM pg_settings WHERE source = 'session' AND name IN ('jit', 'statement_timeout')";
    for (let turn = 0; turn < 10; turn++) expect(await runSql(pooler.url, changed)).toEqual([]);
  });

  it.runIf(mode === "transaction")("names the flag that it needs", async () => {
    const naive = await startTestServer({ databaseUrl: pooler.url, preparedStatements: true });
    onTestFinished(naive.close);
    const answers = await Promise.all(Array.from({ length: 40 }, () => naive.admin.send("{ viewer { name } }")));
    const messages = new Set(answers.flatMap(({ errors }) => errors?.[0].message ?? []));
    expect([...messages]).toEqual([expect.stringContaining("--prepared-statements off")]);
  });

  /** Makes queries of events wait, and gives a count of those that do. */
  async function blockEvents() {
    const blocker = new pg.Client({ connectionString: database.url });
    await blocker.connect();
    onTestFinished(() => blocker.end());
    const [{ id }] = await runSql(database.url, "SELECT id FROM buckets WHERE name = 'default_events'");
    await blocker.query(`BEGIN; LOCK records_${id}`);
    // Retention may wait for the lock too.
    const waiting = `SELECT FROM pg_stat_activity
      WHERE datname = current_database() AND wait_event_type = 'Lock' AND query !~ 'OFFSET 4999|^DELETE'`;
    return async () => (await runSql(database.url, waiting)).length;
  }

  const queries = [`{ records(table: "events") { nodes { id } } }`, `{ records(table: "events") { totalCount } }`];

  it.each(queries)("stops %s in the database when its time is up", async (query) => {
    const waiting = await blockEvents();
    expect(await hasty.admin.refusal(query)).toMatchObject({ code: "LIMIT_EXCEEDED", limit: "queryMilliseconds" });
    await until("the query has stopped", async () => (await waiting()) === 0, 10_000);
  });

  it.each(queries)("stops %s in the database when its client leaves", async (query) => {
    const waiting = await blockEvents();
    const leave = new AbortController();
    const init = { method: "POST", headers: server.admin.headers, body: JSON.stringify({ query }) };
    fetch(`${server.url}/graphql`, { ...init, signal: leave.signal }).catch(() => {});
    await until("the query waits", waiting);
    leave.abort();
    await until("the query has stopped", async () => (await waiting()) === 0, 10_000);
    expect(await countOf(server.admin)).toBe(120);
  });
});
