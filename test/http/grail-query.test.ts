/** Grail's query API, called with Dynatrace's own SDK. */
import { QueryAssistanceClient, QueryExecutionClient } from "@dynatrace-sdk/client-query";
import { PlatformHttpClient } from "@dynatrace-sdk/http-client";
import { beforeAll, expect, test, vi } from "vitest";
import { until } from "../support/process.js";
import { startTestServer, useServer } from "../support/server.js";

const server = useServer();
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

beforeAll(async () => {
  await server.admin.ingest(
    "logs",
    [1, 2].map((n) => ({ n, timestamp: Date.now() - 60_000 })),
  );
});

test("query:execute answers at once if the client will wait", async () => {
  const body = { query: "fetch logs | fields n | sort n", requestTimeoutMilliseconds: 1000, maxResultRecords: 1 };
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

test("a request token works on another server, for the time at which it was given", async () => {
  const other = await startTestServer({ databaseUrl: server.databaseUrl });
  try {
    const requestToken = await tokenFor(server.admin.token);
    await server.admin.ingest("logs", [{ n: 3, timestamp: Date.now() + 1 }]);
    expect(await sdk(server.admin.token, other.url).queryPoll({ requestToken })).toMatchObject({
      state: "SUCCEEDED",
      result: { records: [{ n: "1" }, { n: "2" }] },
    });
  } finally {
    await other.close();
  }
});

test("a request token works only for its user, undamaged, in time, and not after a revocation", async () => {
  const user = await server.user([READ_LOGS]);
  const requestToken = await tokenFor(user.token);
  const poll = () => sdk(user.token).queryPoll({ requestToken });
  expect((await poll()).state).toBe("SUCCEEDED");
  expect(await failure(sdk().queryPoll({ requestToken }))).toMatchObject({ status: 400 });
  expect(await failure(sdk().queryCancel({ requestToken }))).toMatchObject({ status: 400 });
  for (const damaged of [requestToken.slice(0, -4), "x"])
    expect(await failure(sdk(user.token).queryPoll({ requestToken: damaged }))).toMatchObject({ status: 400 });

  const clock = vi.spyOn(Date, "now").mockReturnValue(Date.now() + 601_000);
  expect(await failure(poll()).finally(() => clock.mockRestore())).toMatchObject({ status: 410 });

  await server.admin.run(`mutation { unbindPolicy(id: "${user.bindingIds[0]}") }`);
  expect(await failure(poll())).toMatchObject({ status: 403 });
  await server.admin.run(`mutation { revokeToken(id: "${user.tokenId}") }`);
  expect(await failure(poll())).toMatchObject({ status: 401 });
});

test("query:cancel stops a poll that is running", async () => {
  const hundred = `array(${Array.from({ length: 100 }, (_, n) => n)})`;
  const expansions = [..."abcde"].map((name) => `| fieldsAdd ${name} = ${hundred} | expand ${name}`).join(" ");
  const requestToken = await tokenFor(server.admin.token, `data record() ${expansions} | summarize count()`);
  let state: string | undefined;
  const poll = sdk()
    .queryPoll({ requestToken })
    .then((answer) => (state = answer.state));
  await until("the poll has ended", () =>
    sdk()
      .queryCancel({ requestToken })
      .then(() => state),
  );
  expect(await poll).toBe("CANCELLED");
});

test("errors have Grail's statuses, types and positions", async () => {
  const execute = (body: any, token?: string) => failure(sdk(token).queryExecute({ body }));
  expect(await execute({ query: "fetch logs | frobnicate" })).toMatchObject({
    status: 400,
    errorType: "UNKNOWN_COMMAND",
    syntaxErrorPosition: { start: { index: 13, line: 1, column: 14 } },
  });
  const waiting = { requestTimeoutMilliseconds: 1000 };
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
