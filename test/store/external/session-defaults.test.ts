/** Pail on a database with unusual defaults, both directly and behind a pooler that keeps no session settings. */
import { PassThrough, Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { DEFAULT_LIMITS } from "../../../server/core/limits.js";
import { writeBackup } from "../../../server/store/backup/backup.js";
import { openBackup } from "../../../server/store/backup/reader.js";
import { restoreBackup } from "../../../server/store/backup/restore.js";
import { openRecordStore } from "../../../server/store/open-record-store.js";
import { openDatabase } from "../../../server/store/postgres/database.js";
import { PGBOUNCER, startPgBouncer } from "../../scale/pgbouncer.js";
import { createDatabase, runSql } from "../../support/database.js";
import { until } from "../../support/process.js";
import { daysAgo, startTestServer, type TestServer } from "../../support/server.js";
import { setDefaultsSql, UNUSUAL_COLLATION, UNUSUAL_DEFAULTS } from "../../support/unusual-defaults.js";

/** The other tests cannot have these, because their own connections hold locks and wait. */
const TIMEOUTS = { statement_timeout: "1s", lock_timeout: "1ms", idle_in_transaction_session_timeout: "1s" };

const EXPECTED_SETTINGS = {
  TimeZone: "UTC",
  DateStyle: "ISO, MDY",
  IntervalStyle: "postgres",
  extra_float_digits: "1",
  bytea_output: "hex",
  client_encoding: "UTF8",
  standard_conforming_strings: "on",
  array_nulls: "on",
  transform_null_equals: "off",
  gin_fuzzy_search_limit: "0",
  transaction_isolation: "read committed",
  synchronous_commit: "on",
  statement_timeout: "31s",
  lock_timeout: "0",
  idle_in_transaction_session_timeout: "5min",
};
const settingsSql = (names: string[]) =>
  `SELECT json_build_object(${names.map((name) => `'${name}', current_setting('${name}')`)})::text AS settings`;

/** A database that also has a schema named after the role, and pg_trgm in a schema outside the search path. */
async function createUnusualDatabase(pooled: boolean) {
  const database = await createDatabase(UNUSUAL_COLLATION);
  await runSql(
    database.url,
    `CREATE SCHEMA AUTHORIZATION CURRENT_USER; CREATE SCHEMA "Add-ons"; CREATE EXTENSION pg_trgm SCHEMA "Add-ons";
     ${setDefaultsSql(`DATABASE ${new URL(database.url).pathname.slice(1)}`, { ...UNUSUAL_DEFAULTS, ...TIMEOUTS })}`,
  );
  const pooler = pooled ? await startPgBouncer(database.url, "transaction", 4) : undefined;
  return {
    url: pooler?.url ?? database.url,
    directUrl: database.url,
    async drop() {
      await pooler?.stop();
      await database.drop();
    },
  };
}

const ROUTES = [
  { route: "directly", pooled: false },
  ...(PGBOUNCER ? [{ route: "behind PgBouncer in transaction mode", pooled: true }] : []),
];

describe.each(ROUTES)("with unusual defaults, $route", ({ pooled }) => {
  let database: Awaited<ReturnType<typeof createUnusualDatabase>>;
  let server: TestServer;
  beforeAll(async () => {
    database = await createUnusualDatabase(pooled);
    server = await startTestServer({ databaseUrl: database.url, preparedStatements: !pooled });
  });
  afterAll(async () => {
    await server?.close();
    await database?.drop();
  });

  function open() {
    // Prepared statements stay on, as they may for a pooler that tracks them. Pail must notice the pooler by itself.
    const db = openDatabase({ url: database.url, limits: DEFAULT_LIMITS });
    onTestFinished(db.close);
    return db;
  }

  test("every way to the database has Pail's settings", async () => {
    const db = open();
    const text = settingsSql(Object.keys(EXPECTED_SETTINGS));
    const seen = [
      (await db.query("control", { text }))[0]![0],
      (await db.query("page", { text }))[0]![0],
      (await db.transaction("write", (client) => client.query(text))).rows[0].settings,
      (await db.prisma.$queryRawUnsafe<any[]>(text))[0].settings,
      (await db.prisma.$transaction((tx) => tx.$queryRawUnsafe<any[]>(text)))[0].settings,
    ];
    expect(seen.map((json) => JSON.parse(json))).toEqual(Array(5).fill(EXPECTED_SETTINGS));
    const [{ settings }] = await db.prisma.$transaction((tx) => tx.$queryRawUnsafe<any[]>(text), {
      isolationLevel: "RepeatableRead",
    });
    expect(JSON.parse(settings)).toEqual({ ...EXPECTED_SETTINGS, transaction_isolation: "repeatable read" });
  });

  test("a token expires at the instant that was asked for", async () => {
    const expiresAt = "2140-03-04T05:06:07Z";
    const token = await server.create("Token", { expiresAt }, "id expiresAt");
    expect(Date.parse(token.expiresAt)).toBe(Date.parse(expiresAt));
    const stored = "SELECT expires_at = $2::timestamptz AS exact FROM tokens WHERE id = $1";
    expect(await runSql(database.directUrl, stored, [token.id, expiresAt])).toEqual([{ exact: true }]);
  });

  test("retention removes only what has expired", async () => {
    await server.bucket("one_day", { retentionDays: 2 });
    const records = [11, 23, 25].map((hours) => ({ hours, timestamp: daysAgo(hours / 24) }));
    await server.admin.ingest("logs", records, "one_day");
    await runSql(database.directUrl, "UPDATE buckets SET retention_days = 1 WHERE name = 'one_day'");
    const recordStore = openRecordStore(open());
    const left = "SELECT fields -> 'hours' AS hours FROM records WHERE fields ? 'hours' ORDER BY 1";
    await until("a record has been removed", async () => {
      await recordStore.removeExpired();
      return (await runSql(database.directUrl, left)).length < 3;
    });
    expect(await runSql(database.directUrl, left)).toEqual([{ hours: 11 }, { hours: 23 }]);
  });

  test("a percentile is not rounded, and ties and names are in the order of their code points", async () => {
    const ordered = ["10", "9", "B", "a", "é", 9, 10, true, ["B"], ["a"]];
    const records = ordered.map((key) => ({ key, size: 1234.56789012345 }));
    await server.admin.ingest("events", records.reverse());
    const { summarize, fieldValues } = await server.admin.run(`{
      summarize(table: "events", by: ["key"], aggregations: [{ function: PERCENTILE, percentile: 50, field: "size", as: "median" }]) {
        rows { group values }
      }
      fieldValues(table: "events", field: "key", filter: { field: "key", in: ["10", "9", "é"] }) { value }
    }`);
    expect(summarize.rows).toEqual(ordered.map((key) => ({ group: { key }, values: { median: 1234.56789012345 } })));
    expect(fieldValues.map(({ value }) => value)).toEqual(["10", "9", "é"]);

    for (const name of ["b9", "b10", "Z"]) await server.create("Group", { name });
    const { groups } = await server.admin.run("{ groups { name } }");
    expect(groups.map(({ name }) => name)).toEqual(["Z", "admins", "b10", "b9"]);
  });

  test("a search index is built, although the build has to wait", async () => {
    await server.bucket("searched");
    await server.admin.ingest("logs", Array(50).fill({ content: "a needle" }), "searched");
    const [{ id }] = await runSql(database.directUrl, "SELECT id FROM buckets WHERE name = 'searched'");
    const writer = new pg.Client(database.directUrl);
    await writer.connect();
    onTestFinished(() => writer.end());
    await writer.query(`SET idle_in_transaction_session_timeout = 0; SET lock_timeout = 0;
      BEGIN; LOCK records_${id} IN ROW EXCLUSIVE MODE`);
    await runSql(database.directUrl, `UPDATE buckets SET search_index = true WHERE id = ${id}`);
    const building = openRecordStore(open()).syncSearchIndexes();
    const waiting = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND query LIKE 'CREATE INDEX%'
      AND wait_event_type = 'Lock' AND clock_timestamp() - query_start > '1.2 s'`;
    await until("the build outlasts the timeouts", async () => (await runSql(database.directUrl, waiting)).length);
    await writer.query("COMMIT");
    await building;
    const built = `SELECT FROM pg_index WHERE indisvalid AND indexrelid = to_regclass('records_${id}_search_idx')`;
    await until("the index is valid", async () => (await runSql(database.directUrl, built)).length);
    expect(await server.admin.fields("logs", 'search: "needle"')).toHaveLength(50);
  });

  test("two servers make changes at the same time", async () => {
    const other = await startTestServer({ databaseUrl: database.url, preparedStatements: !pooled });
    onTestFinished(other.close);
    const names = ["1", "2", "3", "4", "5", "6"].map((number) => `concurrent-${number}`);
    await Promise.all(names.map((name, index) => (index % 2 ? server : other).create("User", { name })));
    const { users } = await server.admin.run("{ users { name } }");
    expect(users.map(({ name }) => name)).toEqual(["admin", ...names]);
  });

  test("a backup restores into another such database", async () => {
    await server.admin.ingest("logs", [{ content: "é \\ 日本" }]);
    const file = new PassThrough();
    const [bytes] = await Promise.all([buffer(file), writeBackup(database.url, file)]);
    const target = await createUnusualDatabase(pooled);
    onTestFinished(target.drop);
    await restoreBackup(target.url, await openBackup(Readable.from([bytes])));
    const restored = await startTestServer({ databaseUrl: target.url, preparedStatements: !pooled });
    onTestFinished(restored.close);
    const query = '{ tokens { createdAt expiresAt } records(table: "logs") { nodes { id timestamp fields } } }';
    expect(await restored.admin.run(query)).toEqual(await server.admin.run(query));
  });

  test.runIf(pooled)("no setting is left on the pooler's connections", async () => {
    const changed = `SELECT name FROM pg_settings WHERE source = 'session'
      AND name IN ('statement_timeout', 'lock_timeout', 'search_path', 'extra_float_digits', 'synchronous_commit')`;
    for (let turn = 0; turn < 8; turn++) expect(await runSql(database.url, changed)).toEqual([]);
  });
});
