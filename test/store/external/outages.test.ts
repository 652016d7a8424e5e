/** When the database cannot take a write, a sender must get 503 so that it keeps the batch, and `/ready` must tell. */
import { randomBytes } from "node:crypto";
import pg from "pg";
import { afterAll, beforeAll, expect, inject, onTestFinished, test } from "vitest";
import { createDatabase, runSql } from "../../support/database.js";
import { until } from "../../support/process.js";
import { startTestServer, type TestServer } from "../../support/server.js";

const role = `pail_test_${randomBytes(6).toString("hex")}`;
const password = randomBytes(12).toString("hex");
const asSuperuser = (sql: string) => runSql(inject("postgresUrl"), sql);
let database: Awaited<ReturnType<typeof createDatabase>>;
let name: string;
let server: TestServer;

beforeAll(async () => {
  await asSuperuser(`CREATE ROLE ${role} LOGIN PASSWORD '${password}'`);
  database = await createDatabase(`OWNER ${role} TEMPLATE template0`);
  const url = Object.assign(new URL(database.url), { username: role, password });
  name = url.pathname.slice(1);
  server = await startTestServer({ databaseUrl: url.href });
});
afterAll(async () => {
  await server?.close();
  await database?.drop();
  await asSuperuser(`DROP ROLE ${role}`);
});

const BODIES = {
  "/v1/logs": { resourceLogs: [{ scopeLogs: [{ logRecords: [{ body: { stringValue: "hello" } }] }] }] },
  "/api/v2/logs/ingest": [{ content: "hello" }],
};

/** Sends a record by OTLP and by Grail's route, and returns the two statuses. */
function send({ url, admin }: TestServer = server) {
  return Promise.all(
    Object.entries(BODIES).map(async ([path, body]) => {
      const response = await fetch(url + path, { method: "POST", headers: admin.headers, body: JSON.stringify(body) });
      return response.status;
    }),
  );
}

async function readiness() {
  const response = await fetch(`${server.url}/ready`);
  return { code: response.status, ...((await response.json()) as { reason?: string }) };
}

const CREATE_GROUP = "mutation($name: String!) { createGroup(input: { name: $name }) { name } }";

test.each([
  [
    "is read-only",
    "ALTER DATABASE %d SET default_transaction_read_only = on",
    "ALTER DATABASE %d RESET ALL",
    "read-only",
  ],
  ["refuses the password", "ALTER ROLE %r PASSWORD 'other'", `ALTER ROLE %r PASSWORD '${password}'`, "login"],
  ["refuses the role", "ALTER ROLE %r NOLOGIN", "ALTER ROLE %r LOGIN", "login"],
  [
    "allows no connections",
    "ALTER DATABASE %d ALLOW_CONNECTIONS off",
    "ALTER DATABASE %d ALLOW_CONNECTIONS on",
    "not available",
  ],
])("while the database %s, writes get 503 and the server is not ready", async (fault, begin, end, reason) => {
  const run = (sql: string) => asSuperuser(sql.replace("%d", name).replace("%r", role));
  await run(begin);
  onTestFinished(async () => void (await run(end)));
  // The open connections still work, but the next one would not.
  await until("the server says why it is not ready", async () => {
    const answer = await readiness();
    return answer.code === 503 && answer.reason?.includes(reason);
  });

  await asSuperuser(`SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE usename = '${role}'`);
  for (let attempt = 0; attempt < 2; attempt++) {
    expect(await send()).toEqual([503, 503]);
    expect(await server.admin.refusal(CREATE_GROUP, { name: fault })).toMatchObject({ code: "UNAVAILABLE" });
  }

  await run(end);
  await until("writes work again", async () => String(await send()) === "200,204");
  await until("changes work again", async () => !(await server.admin.send(CREATE_GROUP, { name: fault })).errors);
  await until("the server is ready", async () => (await readiness()).code === 200);
});

test.each(["serialization_failure", "insufficient_privilege", "out_of_memory"])("%s gets 503", async (condition) => {
  await runSql(
    database.url,
    `CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE ${condition}; END $$;
     CREATE TRIGGER fail BEFORE INSERT ON ingest_batches EXECUTE FUNCTION fail()`,
  );
  onTestFinished(async () => void (await runSql(database.url, "DROP FUNCTION fail CASCADE")));
  expect(await send()).toEqual([503, 503]);
  expect(await server.admin.refusal(CREATE_GROUP, { name: condition })).toMatchObject({ code: "UNAVAILABLE" });
});

test("a write that runs out of time gets 503", async () => {
  const hasty = await startTestServer({ databaseUrl: server.databaseUrl, limits: { queryMilliseconds: 300 } });
  onTestFinished(hasty.close);
  const blocker = new pg.Client(database.url);
  await blocker.connect();
  onTestFinished(() => blocker.end());
  await blocker.query("BEGIN; LOCK ingest_batches");
  expect(await send(hasty)).toEqual([503, 503]);
});
