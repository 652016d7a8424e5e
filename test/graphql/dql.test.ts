/** DQL through GraphQL: access, limits, system objects and the audit trail. */
import { beforeAll, expect, test } from "vitest";
import { until } from "../support/process.js";
import { type Client, clientFor, useServer } from "../support/server.js";

const server = useServer({
  limits: { responseBytes: 1_000_000, dqlMemoryBytes: 500_000, dqlQueries: 2, dqlQueriesPerUser: 1 },
});
const DQL =
  "query($query: String!, $from: Time) { dql(query: $query, from: $from) { records columns types scannedRecords notifications { type } } }";
const dql = async (client: Client, query: string, from?: string) => (await client.run(DQL, { query, from })).dql;
const auditEvents = (user: string) =>
  server.admin.fields(
    "dt.system.events",
    `filter: { and: [{ field: "user", equals: "${user}" }, { field: "event.type", equals: "dql" }] }`,
  );
const TEAM_A = `ALLOW storage:buckets:read WHERE storage:bucket-name = "teams";
  ALLOW storage:logs:read WHERE storage:dt.security_context = "a";`;
let reader: Awaited<ReturnType<typeof server.user>>;

beforeAll(async () => {
  await server.bucket("teams");
  await server.bucket("secret");
  await server.create("Fieldset", { name: "cards", fields: ["card"], buckets: ["teams"] });
  const timestamp = Date.now() - 60_000;
  const records = [
    { timestamp, "dt.security_context": "a", n: 1, card: "4111", "dt.entity.host": "HOST-1" },
    { timestamp, "dt.security_context": "b", n: 2 },
    { timestamp: timestamp - 3 * 3_600_000, "dt.security_context": "a", n: 3 },
  ];
  await server.admin.ingest("logs", records, "teams");
  await server.admin.ingest("logs", records, "secret");
  await server.admin.ingest(
    "events",
    Array.from({ length: 12_000 }, (_, n) => ({ timestamp, n, content: `${n} ${"x".repeat(100)}` })),
  );
  await server.admin.run(
    'mutation { upsertEntities(view: "dt.entity.host", entities: [{ id: "HOST-1", name: "web" }]) { __typename } }',
  );
  reader = await server.user([TEAM_A]);
});

test("a query sees and counts only visible records and fields, in its timeframe", async () => {
  expect(await dql(reader, "fetch logs | fields n, card")).toMatchObject({
    records: [{ n: "1", card: null }],
    columns: ["n", "card"],
    types: [{ indexRange: [0, 0], mappings: { n: { type: "long" } } }],
    scannedRecords: 1,
  });
  expect(await dql(reader, "fetch logs | summarize c = count()", "now-4h")).toMatchObject({
    records: [{ c: "2" }],
    scannedRecords: 2,
  });
  expect((await dql(reader, 'fetch logs | filter card == "4111"')).records).toEqual([]);
  const actingAsReader = clientFor(server.url, server.admin.token, { "pail-act-as": reader.name });
  expect((await dql(actingAsReader, "fetch logs | fields n")).records).toEqual([{ n: "1" }]);
});

test.each([
  ["fetch events", "storage:events:read"],
  ["fetch logs | append [fetch events]", "storage:events:read"],
  ["fetch logs | join [fetch events], on: {n}", "storage:events:read"],
  ["fetch logs | filter n in [fetch events | fields n]", "storage:events:read"],
  ["timeseries avg(cpu)", "storage:metrics:read"],
  ["fetch dt.system.events", "storage:system:read"],
  ["fetch dt.system.query_executions", "storage:system:read"],
  ["fetch dt.entity.host", "storage:entities:read"],
  ["fetch logs | fields entityName(dt.entity.host)", "storage:entities:read"],
])("%s is refused without %s", async (query, permission) => {
  expect(await reader.refusal(DQL, { query })).toMatchObject({
    code: "FORBIDDEN",
    errorType: "NOT_AUTHORIZED_FOR_TABLE",
    missingPermissions: expect.arrayContaining([permission]),
  });
});

test("without a bucket there are no records but a warning, whether or not the bucket exists", async () => {
  const empty = { records: [], scannedRecords: 0, notifications: [{ type: "MISSING_BUCKET_PERMISSIONS" }] };
  expect(await dql(await server.user(["ALLOW storage:logs:read;"]), "fetch logs")).toMatchObject(empty);
  for (const bucket of ["secret", "absent"])
    expect(await dql(reader, `fetch logs, bucket: {"${bucket}"}`)).toMatchObject(empty);
  expect((await dql(reader, 'fetch logs, bucket: {"secret"} | summarize c = count()')).records).toEqual([{ c: "0" }]);
});

test("views and entity functions read entities", async () => {
  const { admin } = server;
  expect((await dql(admin, "fetch dt.entity.host")).records).toMatchObject([{ id: "HOST-1", "entity.name": "web" }]);
  const query = 'fetch logs, bucket: {"team*"} | filter n == 1 | fields host = entityName(dt.entity.host)';
  expect((await dql(admin, query)).records).toEqual([{ host: "web" }]);
});

test("the system objects list what the caller may know", async () => {
  expect((await dql(reader, "fetch dt.system.buckets")).records).toMatchObject([
    { name: "teams", "dt.system.table": "logs", has_access: true, records: null, estimated_uncompressed_bytes: null },
  ]);
  const counted = await dql(server.admin, 'fetch dt.system.buckets | filter name == "secret" | fields records');
  expect(counted.records).toEqual([{ records: "3" }]);
  const { records } = await dql(reader, "fetch dt.system.data_objects");
  expect(records.map(({ name }: any) => name)).toEqual(["logs", "dt.system.buckets", "dt.system.data_objects"]);
});

test("a scan may read more than a response may hold, but may not keep it", async () => {
  const streamed = await dql(server.admin, "fetch events | fieldsAdd m = n + 1 | summarize total = sum(m)");
  expect(Number(streamed.records[0].total)).toBe((12_000 * 12_001) / 2);
  expect(
    await server.admin.refusal(DQL, { query: "fetch events | sort content | summarize takeLast(content)" }),
  ).toMatchObject({ code: "LIMIT_EXCEEDED", limit: "dqlMemoryBytes" });
  const cut = await dql(server.admin, "fetch events | fields n");
  expect([cut.records.length, cut.notifications]).toEqual([1000, [{ type: "API_RECORDS_LIMIT_ADDED" }]]);
});

test("an error in the query has a type and a position", async () => {
  expect(await reader.refusal(DQL, { query: "fetch logs\n| frobnicate" })).toMatchObject({
    code: "BAD_USER_INPUT",
    errorType: "UNKNOWN_COMMAND",
    position: { start: { line: 2, column: 3 } },
  });
});

test("the audit trail has the query without its literals, under Pail's and Grail's names", async () => {
  const user = await server.user([TEAM_A]);
  await dql(user, 'fetch logs | filter n == 1 or content == "hunter2" // hunter2');
  await user.refusal(DQL, { query: 'fetch events | filter content == "hunter2"' });
  await until("both are audited", async () => (await auditEvents(user.name)).length === 2);
  const events = await auditEvents(user.name);
  expect(events).toMatchObject([
    {
      "event.kind": "QUERY_EXECUTION_EVENT",
      query_string: "fetch logs | filter n == ? or content == ?",
      status: "SUCCEEDED",
      table: "logs",
      buckets: ["teams"],
      bucket: ["teams"],
      delivered_records: 1,
      "analysis_timeframe.start": expect.any(String),
      "user.id": (await server.admin.run(`{ user(name: "${user.name}") { id } }`)).user.id,
      query_queue_time_ms: expect.any(Number),
    },
    { status: "FAILED" },
  ]);
  expect(JSON.stringify(events)).not.toContain("hunter2");
  // The size of what was scanned would count the records and fields that this user cannot see.
  expect(events[0]).not.toHaveProperty("scanned_bytes");
});

test("a query event has the bytes in the timeframe, if its user sees them all", async () => {
  const user = await server.user(["ALLOW storage:buckets:read, storage:logs:read, storage:system:read;"]);
  for (const from of ["now-1m", "now-2h", "now-4h"])
    await dql(user, 'fetch logs, bucket: {"secret"} | summarize count()', from);
  await until("all are audited", async () => (await auditEvents(user.name)).length === 3);
  const { records } = await dql(
    user,
    `fetch dt.system.query_executions | filter user == "${user.name}" and query_end >= query_start | sort timestamp | fields scanned_bytes`,
  );
  const [none, some, all] = records.map(({ scanned_bytes }: any) => Number(scanned_bytes));
  const { bucket } = await server.admin.run('{ bucket(name: "secret") { sizeBytes } }');
  expect([none, all]).toEqual([0, Number(bucket.sizeBytes)]);
  expect(some / all).toBeCloseTo(2 / 3, 1);
});

test("a long query leaves room for other users, and stops when its client leaves", async () => {
  const user = await server.user(["ALLOW storage:buckets:read, storage:events:read;"]);
  const hundred = `array(${Array.from({ length: 100 }, (_, n) => n)})`;
  const expansions = ["a", "b", "c"].map((name) => `| fieldsAdd ${name} = ${hundred} | expand ${name}`).join(" ");
  const query = `fetch events ${expansions} | summarize count()`;
  const leave = new AbortController();
  // `tables` is audited at once, which shows that the server has begun the request.
  const body = JSON.stringify({
    query:
      "query($query: String!) { a: dql(query: $query) { columns } b: dql(query: $query) { columns } tables { name } }",
    variables: { query },
  });
  fetch(`${server.url}/graphql`, { method: "POST", headers: user.headers, body, signal: leave.signal }).catch(() => {});
  const ownEvents = () => server.admin.fields("dt.system.events", `filter: { field: "user", equals: "${user.name}" }`);
  await until("the request has begun", async () => (await ownEvents()).length > 0);
  expect((await dql(reader, "fetch logs")).records).toHaveLength(1);
  leave.abort();
  await until("the query has stopped", async () => (await auditEvents(user.name)).length > 0);
  // The second query waited for the user's share, and never ran.
  expect(await auditEvents(user.name)).toMatchObject([{ status: "CANCELLED" }]);
});
