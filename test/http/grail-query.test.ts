/** Grail's query API, called with Dynatrace's own SDK. */
import { QueryAssistanceClient, QueryExecutionClient } from "@dynatrace-sdk/client-query";
import { PlatformHttpClient } from "@dynatrace-sdk/http-client";
import pg from "pg";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { runSql } from "../support/database.js";
import { until } from "../support/process.js";
import { startTestServer, type TestServer, useServer } from "../support/server.js";

const server = useServer({ limits: { dqlOpenQueriesPerUser: 2, dqlStoredResultBytes: 1_000_000 } });
/** A second server on the same database. */
let other: TestServer;
const PATIENTLY = 30_000;
const READ_LOGS = "ALLOW storage:buckets:read, storage:logs:read;";
const http = (token: string, baseUrl = server.url) =>
  new PlatformHttpClient({ baseUrl, defaultHeaders: { Authorization: `Bearer ${token}` } });
const sdk = (token = server.admin.token, url?: string) => new QueryExecutionClient(http(token, url));
const failure = (call: Promise<unknown>) =>
  call.then(
    () => expect.unreachable("The call should have failed."),
    (error) => ({ status: error.response.status, ...error.body?.error?.details }),
  );
const tokenFor = async (token: string, query = "fetch logs | fields n | sort n") =>
  (await sdk(token).queryExecute({ body: { query } })).requestToken!;

async function auditedQueries(user: string, count: number) {
  const filter = `filter: { and: [{ field: "user", equals: "${user}" }, { field: "event.type", equals: "dql" }] }`;
  const read = () => server.admin.fields("dt.system.events", filter);
  await until("the queries are audited", async () => (await read()).length >= count);
  return read();
}

afterAll(() => other.close());
beforeAll(async () => {
  other = await startTestServer({ databaseUrl: server.databaseUrl });
  await server.admin.ingest(
    "logs",
    [1, 2].map((n) => ({ n, timestamp: Date.now() - 60_000 })),
  );
});

test("query:execute answers at once if the client will wait", async () => {
  const body = { query: "fetch logs | fields n | sort n", requestTimeoutMilliseconds: PATIENTLY, maxResultRecords: 1 };
  expect(await sdk().queryExecute({ body: { ...body, defaultSamplingRatio: 10 } })).toMatchObject({
    state: "SUCCEEDED",
    result: {
      records: [{ n: "1" }],
      types: [{ indexRange: [0, 0], mappings: { n: { type: "long" } } }],
      metadata: {
        grail: {
          scannedRecords: 2,
          notifications: [{ notificationType: "API_RECORDS_LIMIT_ADDED" }, { notificationType: "OPTION_NOT_APPLIED" }],
        },
      },
    },
  });
  const timeframe = { defaultTimeframeStart: "2020-01-01T00:00:00Z", defaultTimeframeEnd: "2020-01-02T00:00:00Z" };
  expect((await sdk().queryExecute({ body: { ...body, ...timeframe } })).result!.records).toEqual([]);
});

test("a query that outlasts its polls runs once, and any server delivers its result", async () => {
  const user = await server.user(["ALLOW storage:entities:read;"], "ann@example.com");
  const lock = new pg.Client(server.databaseUrl);
  await lock.connect();
  onTestFinished(() => lock.end());
  await lock.query("BEGIN; LOCK entities");
  const body = { query: "fetch dt.entity.host | summarize n = count()", requestTimeoutMilliseconds: 20 };
  const { state, requestToken = "" } = await sdk(user.token).queryExecute({ body, dtClientContext: "a report" });
  expect(state).toBe("RUNNING");
  const poll = (requestTimeoutMilliseconds?: number) =>
    sdk(user.token, other.url).queryPoll({ requestToken, requestTimeoutMilliseconds });
  expect([(await poll()).state, (await poll(300)).state]).toEqual(["RUNNING", "RUNNING"]);
  const waiting = poll(PATIENTLY);
  await lock.query("COMMIT");
  const succeeded = { state: "SUCCEEDED", result: { records: [{ n: "0" }] } };
  expect(await waiting).toMatchObject(succeeded);
  expect(await poll()).toEqual(await waiting);
  expect(await sdk(user.token).queryCancel({ requestToken })).toMatchObject(succeeded);
  expect(await auditedQueries(user.name, 1)).toMatchObject([
    { "user.email": "ann@example.com", "client.client_context": "a report", "client.api_version": "v1" },
  ]);
});

test("a request token works only for its user, in time, and not after a revocation", async () => {
  const user = await server.user([READ_LOGS]);
  const poll = (requestToken: string, token = user.token) =>
    sdk(token).queryPoll({ requestToken, requestTimeoutMilliseconds: PATIENTLY });
  const [first, second] = [await tokenFor(user.token), await tokenFor(user.token)];
  expect((await poll(first)).result!.records).toEqual([{ n: "1" }, { n: "2" }]);
  expect(await failure(poll(first, server.admin.token))).toMatchObject({ status: 410 });
  expect(await failure(sdk().queryCancel({ requestToken: first }))).toMatchObject({ status: 410 });
  const asUser = { headers: { ...server.admin.headers, "pail-act-as": user.name } };
  expect(
    (await fetch(`${server.url}/platform/storage/query/v1/query:poll?request-token=${first}`, asUser)).status,
  ).toBe(410);
  expect(await failure(poll("x"))).toMatchObject({ status: 400 });

  await runSql(server.databaseUrl, `UPDATE background_queries SET expires_at = now() WHERE id = '${first}'`);
  expect(await failure(poll(first))).toMatchObject({ status: 410 });

  await server.bucket("added");
  expect((await poll(second)).state).toBe("SUCCEEDED");
  await server.create("Fieldset", { name: "numbers", fields: ["n"], buckets: ["default_logs"] });
  expect(await failure(poll(second))).toMatchObject({ status: 403 });
  expect(await failure(sdk(user.token).queryCancel({ requestToken: second }))).toMatchObject({ status: 403 });
  await server.admin.run('mutation { deleteFieldset(name: "numbers") }');
  expect((await poll(second)).state).toBe("SUCCEEDED");
  await server.admin.run(`mutation { unbindPolicy(id: "${user.bindingIds[0]}") }`);
  expect(await failure(poll(second))).toMatchObject({ status: 403 });
  expect(await failure(poll(await tokenFor(user.token)))).toMatchObject({
    status: 403,
    errorType: "NOT_AUTHORIZED_FOR_TABLE",
  });
  await server.admin.run(`mutation { revokeToken(id: "${user.tokenId}") }`);
  expect(await failure(poll(second))).toMatchObject({ status: 401 });
});

test("query:cancel stops the work on another server, and a user can leave only so many queries unfinished", async () => {
  const user = await server.user();
  const hundred = `array(${Array.from({ length: 100 }, (_, n) => n)})`;
  const expansions = [..."abcde"].map((name) => `| fieldsAdd ${name} = ${hundred} | expand ${name}`).join(" ");
  const start = (token = user.token) => tokenFor(token, `data record() ${expansions} | summarize count()`);
  const tokens = [await start(), await start()];
  expect(await failure(start())).toMatchObject({ status: 429, limit: "dqlOpenQueriesPerUser" });
  expect(await tokenFor(server.admin.token)).toBeTypeOf("string");
  const poll = sdk(user.token).queryPoll({ requestToken: tokens[0]!, requestTimeoutMilliseconds: PATIENTLY });
  for (const requestToken of tokens) await sdk(user.token, other.url).queryCancel({ requestToken });
  expect(await poll).toEqual({ state: "CANCELLED" });
  // A query is audited when its work has ended.
  expect(await auditedQueries(user.name, 2)).toMatchObject([{ status: "CANCELLED" }, { status: "CANCELLED" }]);
});

test("a user's new results push out their own old ones, and one that exceeds their share is refused", async () => {
  const [user, neighbour] = [await server.user(), await server.user()];
  const poll = (token: string, requestToken: string) =>
    sdk(token).queryPoll({ requestToken, requestTimeoutMilliseconds: PATIENTLY });
  const finish = async (token: string, kilobytes: number) => {
    const query = `data record(n = array(${Array(kilobytes).fill(1)}), text = "${"x".repeat(1000)}") | expand n`;
    const requestToken = await tokenFor(token, query);
    await poll(token, requestToken);
    return requestToken;
  };
  const kept = await finish(neighbour.token, 1);
  const [old, recent] = [await finish(user.token, 150), await finish(user.token, 150)];
  expect(await failure(poll(user.token, old))).toMatchObject({ status: 410 });
  expect(await failure(finish(user.token, 300))).toMatchObject({ status: 400, limit: "dqlStoredResultBytes" });
  expect((await poll(user.token, recent)).result!.records).toHaveLength(150);
  expect((await poll(neighbour.token, kept)).state).toBe("SUCCEEDED");
});

test("a server that stops finishes its queries first", async () => {
  const { requestToken = "" } = await sdk(undefined, other.url).queryExecute({
    body: { query: "fetch logs | fields n" },
  });
  await other.close();
  expect((await sdk().queryPoll({ requestToken })).state).toBe("SUCCEEDED");
});

test("errors have Grail's statuses, types and positions", async () => {
  const execute = (body: any, token?: string) => failure(sdk(token).queryExecute({ body }));
  expect(await execute({ query: "fetch logs | frobnicate" })).toMatchObject({
    status: 400,
    errorType: "UNKNOWN_COMMAND",
    syntaxErrorPosition: { start: { index: 13, line: 1, column: 14 } },
  });
  const waiting = { requestTimeoutMilliseconds: PATIENTLY };
  expect(await execute({ query: "fetch nothing", ...waiting })).toMatchObject({ errorType: "UNKNOWN_DATA_OBJECT" });
  expect(await execute({ query: "fetch logs", ...waiting }, (await server.user()).token)).toMatchObject({
    status: 403,
    errorType: "NOT_AUTHORIZED_FOR_TABLE",
  });
  for (const options of [{ filterSegments: [{ id: "a" }] }, { maxResultRecords: -1 }, { defaultTimeframeEnd: "soon" }])
    expect(await execute({ query: "fetch logs", ...options })).toMatchObject({ status: 400 });
  for (const operation of ["execute", "poll", "cancel", "verify"])
    expect((await fetch(`${server.url}/platform/storage/query/v1/query:${operation}`)).status).toBe(401);
});

test("query:verify checks a query without running it", async () => {
  const assistant = new QueryAssistanceClient(http((await server.user()).token));
  expect(await assistant.queryVerify({ body: { query: "fetch logs|limit 1", generateCanonicalQuery: true } })).toEqual({
    valid: true,
    canonicalQuery: expect.stringContaining("| limit 1"),
    notifications: [],
  });
  expect(await assistant.queryVerify({ body: { query: "fetch logs | frobnicate" } })).toMatchObject({
    valid: false,
    notifications: [{ severity: "ERROR", notificationType: "UNKNOWN_COMMAND" }],
  });
});
