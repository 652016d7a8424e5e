import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { runSql } from "../support/database.js";
import { field, fixed, line, logsRequest, post } from "../support/otlp.js";
import { type Client, clientFor, startTestServer, type TestServer } from "../support/server.js";

let server: TestServer;
let sender: Client;
beforeAll(async () => {
  server = await startTestServer({ limits: { bodyBytes: 1024 * 1024, recordsPerRequest: 5000 } });
  sender = await server.user(["ALLOW pail:records:write;"]);
});
afterAll(() => server.close());

const stored = async (name: string, more = "") =>
  (await server.admin.fields("logs", `filter: { field: "case", equals: "${name}" }, ${more}`)).map(
    ({ content }) => content,
  );
const total = async () => (await server.admin.run('{ records(table: "logs") { totalCount } }')).records.totalCount;
const binaryLogs = (resource: Buffer | string, ...records: Buffer[]) =>
  field(1, field(1, resource), field(2, ...records));

test("success is an empty message in the request's encoding, for an empty request too", async () => {
  for (const body of [logsRequest({}, line("a")), {}, ""]) {
    const answer = await post(sender, "logs", body, { "content-type": "Application/JSON; charset=utf-8" });
    expect([answer.status, answer.body]).toEqual([200, {}]);
  }
  const { status, headers, body } = await post(sender, "traces", Buffer.alloc(0));
  expect([status, headers.get("content-type"), body.length]).toEqual([200, "application/x-protobuf", 0]);
});

test("a partial success stores the good records, and counts and numbers the others", async () => {
  const deep = Array.from({ length: 20 }).reduce((inner) => ({ a: inner }), "end");
  const wide = Object.fromEntries(Array.from({ length: 500 }, (_, index) => [`f${index}`, 1]));
  const bad = [
    line(deep),
    { timeUnixNano: "1544712660300000000" },
    { timeUnixNano: "18000000000000000000" },
    line("wide", wide),
  ];
  const request = logsRequest({ case: "partial" }, line("first"), ...bad, ...bad, line("last"));
  const { status, body } = await post(sender, "logs", request);
  expect([status, body.partialSuccess.rejectedLogRecords]).toEqual([200, "8"]);
  expect(body.partialSuccess.errorMessage).toMatch(
    /^Record 1.*recordDepth.*Record 2.*past the retention.*Record 3.*outside the years.*Record 4.*fieldsPerRecord.*Record 5.* 3 more were rejected\.$/,
  );
  expect(await stored("partial")).toEqual(["first", "last"]);
});

test("each signal names its count, and protobuf has it in field 1", async () => {
  const spans = await post(sender, "traces", { resourceSpans: [{ scopeSpans: [{ spans: [{ name: "no ids" }] }] }] });
  expect(spans.body.partialSuccess).toEqual({ rejectedSpans: "1", errorMessage: expect.stringContaining("trace.id") });
  const metrics = [{ name: "old", gauge: { dataPoints: [{ timeUnixNano: 1 }] } }];
  const points = await post(sender, "metrics", { resourceMetrics: [{ scopeMetrics: [{ metrics }] }] });
  expect(points.body.partialSuccess.rejectedDataPoints).toBe("1");
  const logs = await post(sender, "logs", binaryLogs("", field(2, fixed(1, 2n ** 64n - 1n))));
  const message = 'Record 0, field "timestamp", lies outside the years 1970 to 2199.';
  expect(logs.body).toEqual(field(1, Buffer.from([8, 1]), field(2, message)));
});

test("a body for another signal, or in snake case, gets a warning", async () => {
  const { body } = await post(sender, "logs", { resource_logs: [{}] });
  expect(body.partialSuccess).toEqual({
    rejectedLogRecords: "0",
    errorMessage: expect.stringContaining('no "resourceLogs"'),
  });
});

test("a record cannot move itself to another team, or out of a fieldset, by repeating a name", async () => {
  await server.create("Fieldset", { name: "cards", fields: ["card"], tables: ["logs"] });
  const request = logsRequest(
    { "dt.security_context": "a", card: "1" },
    line("moved", { dt: { security_context: "b" }, card: "2" }),
  );
  const { body } = await post(sender, "logs", request);
  expect(body.partialSuccess).toEqual({
    rejectedLogRecords: "0",
    errorMessage: expect.stringContaining("repeats dt.security_context"),
  });
  const team = (name: string) =>
    server.user([`ALLOW storage:buckets:read; ALLOW storage:logs:read WHERE storage:dt.security_context = "${name}";`]);
  expect(await (await team("b")).fields("logs")).toEqual([]);
  expect(await (await team("a")).fields("logs")).toEqual([
    { content: "moved", loglevel: "NONE", "dt.security_context": "a", "dt.security_context.overwritten1": "b" },
  ]);
});

describe("access", () => {
  test.each(["logs", "traces", "metrics"])(
    "%s need a token with the permission, before the body is read",
    async (signal) => {
      const anonymous = await post(server.anonymous, signal, "{");
      expect([anonymous.status, anonymous.body.code, anonymous.headers.get("www-authenticate")]).toEqual([
        401,
        16,
        "Bearer",
      ]);
      const reader = await server.user([{ policy: "Read all data" }, "ALLOW storage:events:write;"]);
      expect(await post(reader, signal, "{")).toMatchObject({
        status: 403,
        body: { message: expect.stringContaining("pail:records:write") },
      });
      expect((await post(server.admin, signal, {}, { "pail-act-as": (sender as any).name })).status).toBe(403);
    },
  );

  test("the manual's narrowed token sends logs, and nothing else", async () => {
    const page = readFileSync(new URL("../../docs/access/sign-on.md", import.meta.url), "utf8");
    const { createToken } = await server.admin.run(/```graphql(.*?)```/s.exec(page)![1]!);
    const collector = clientFor(server.url, createToken.secret);
    const statuses = [];
    for (const signal of ["logs", "traces", "metrics"]) statuses.push((await post(collector, signal, {})).status);
    expect(statuses).toEqual([200, 403, 403]);
  });

  test("rules or the header choose the bucket, and one forbidden bucket stores nothing", async () => {
    await server.bucket("audit_logs");
    const routes = '[{ when: { field: "kind", equals: "audit" }, bucket: "audit_logs" }]';
    await server.admin.run(`mutation { setRoutes(table: "logs", routes: ${routes}) { table } }`);
    const request = logsRequest({ case: "routed" }, line("plain"), line("by rule", { kind: "audit" }));
    const limited = await server.user(['ALLOW pail:records:write WHERE storage:bucket-name = "default_logs";']);
    expect((await post(limited, "logs", request)).status).toBe(403);
    expect((await post(limited, "logs", request, { "pail-bucket": "audit_logs" })).status).toBe(403);
    expect((await post(sender, "logs", request, { "pail-bucket": "default_spans" })).status).toBe(404);
    expect(await stored("routed")).toEqual([]);
    await post(sender, "logs", request);
    await post(sender, "logs", logsRequest({ case: "routed" }, line("by header")), { "pail-bucket": "audit_logs" });
    expect(await stored("routed", 'buckets: ["audit_logs"]')).toEqual(["by rule", "by header"]);
  });
});

describe("a request that must not be retried stores nothing", () => {
  const empties = (count: number, number: number) => Buffer.alloc(count * 2, field(number));
  const attribute = (key: string, value: Buffer) => field(1, field(1, key), field(2, value));
  const nested = Array.from({ length: 60 }).reduce<Buffer>((inner) => field(5, field(1, inner)), field(1, "end"));
  const children = Buffer.alloc(3000 * 5, field(1, field(1, "k")));
  const gzip = { "content-encoding": "gzip" };
  test.each<[string, unknown, object, number, string]>([
    ["broken JSON", "{", {}, 400, "not valid JSON"],
    [
      "a wrong type",
      logsRequest({}, line("a"), { spanId: "AQL/" }),
      {},
      400,
      "scopeLogs[0].logRecords[1].spanId must be",
    ],
    [
      "cut protobuf",
      binaryLogs("", field(2, field(3, "INFO"))).subarray(0, -2),
      {},
      400,
      "not an OTLP request in protobuf",
    ],
    ["false gzip", Buffer.from("plain text"), gzip, 400, "not valid gzip"],
    ["deep protobuf", binaryLogs("", field(2, field(5, nested))), {}, 400, "protobufDepth"],
    ["another type", "{}", { "content-type": "text/plain" }, 415, "application/x-protobuf"],
    ["another compression", "{}", { "content-encoding": "zstd" }, 415, "gzip"],
    ["a gzip bomb", gzipSync(Buffer.alloc(2 ** 21)), gzip, 413, "bodyBytes"],
    ["too many records", binaryLogs("", empties(5001, 2)), {}, 413, "recordsPerRequest"],
    ["too many values", binaryLogs("", field(2, empties(140_000, 6))), {}, 413, "protobufValues"],
    [
      "a large resource many times",
      binaryLogs(attribute("a", field(1, "x".repeat(5000))), empties(1000, 2)),
      {},
      413,
      "expandedBytes",
    ],
    [
      "text that grows when escaped",
      binaryLogs(attribute("a", field(1, "\x01".repeat(1000))), empties(1000, 2)),
      {},
      413,
      "expandedBytes",
    ],
    [
      "a long name many times",
      binaryLogs(attribute("x".repeat(5000), field(6, children)), empties(1, 2)),
      {},
      413,
      "expandedBytes",
    ],
  ])("%s", async (_, request, headers, status, text) => {
    const before = await total();
    const answer = await post(sender, "logs", request, headers);
    expect(answer.status).toBe(status);
    expect(request instanceof Buffer ? answer.body.toString() : answer.body.message).toContain(text);
    expect(await total()).toBe(before);
  });

  test("and says so in a google.rpc.Status", async () => {
    const { body } = await post(sender, "logs", { resourceLogs: 1 });
    const fieldViolations = [{ field: "resourceLogs", description: body.message }];
    expect(body).toMatchObject({
      code: 3,
      details: [{ "@type": "type.googleapis.com/google.rpc.BadRequest", fieldViolations }],
    });
    const binary = await post(sender, "logs", Buffer.alloc(0), { "pail-bucket": "nowhere" });
    expect(binary.body).toEqual(
      Buffer.concat([Buffer.from([8, 5]), field(2, 'The table logs has no bucket "nowhere".')]),
    );
    const { status, headers } = await fetch(`${server.url}/v1/logs`, { headers: sender.headers });
    expect([status, headers.get("allow")]).toEqual([405, "POST"]);
  });

  test("requests that are each within the limits take turns, and all are stored", async () => {
    const before = await total();
    const request = binaryLogs(attribute("a", field(1, "x".repeat(3000))), empties(1000, 2));
    const answers = await Promise.all([1, 2, 3].map(() => post(sender, "logs", request)));
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 200]);
    expect(await total()).toBe(before + 3000);
  });
});

describe("a request that may be retried says when", () => {
  test("past the rate limit", async () => {
    const strict = await startTestServer({ databaseUrl: server.databaseUrl, limits: { requestsPerSecond: 0 } });
    onTestFinished(strict.close);
    const { status, headers } = await post(strict.admin, "logs", Buffer.alloc(0));
    expect([status, headers.get("retry-after"), headers.get("content-type")]).toEqual([
      429,
      "1",
      "application/x-protobuf",
    ]);
  });

  test("when the database fails, and the retry stores its records once", async () => {
    const request = logsRequest({ case: "retried" }, line("once"));
    await runSql(
      server.databaseUrl,
      `CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$;
       CREATE TRIGGER fail BEFORE INSERT ON ingest_batches FOR EACH ROW WHEN (new.table_name = 'logs') EXECUTE FUNCTION fail()`,
    );
    const { status, headers } = await post(sender, "logs", request);
    await runSql(server.databaseUrl, "DROP FUNCTION fail CASCADE");
    expect([status, headers.get("retry-after")]).toEqual([503, "1"]);
    expect((await post(sender, "logs", request)).status).toBe(200);
    expect(await stored("retried")).toEqual(["once"]);
  });
});
