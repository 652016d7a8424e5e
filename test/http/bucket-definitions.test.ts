import { readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startTestServer, type TestServer } from "../support/server.js";

const BASE = "/platform/storage/management/v1/bucket-definitions";
let server: TestServer;

async function call(method: string, path: string, body?: unknown, headers = server.admin.headers as object) {
  const text = typeof body === "string" ? body : JSON.stringify(body);
  const response = await fetch(server.url + BASE + path, { method, headers: { ...headers }, body: text });
  const answer = await response.text();
  return { status: response.status, body: answer ? JSON.parse(answer) : undefined };
}
const failure = (code: number, text: string) => ({
  status: code,
  body: { error: { code, message: expect.stringContaining(text) } },
});
const at = (name: string, version: number | string) => `/${name}?optimistic-locking-version=${version}`;

beforeAll(async () => {
  server = await startTestServer();
});
afterAll(() => server.close());

test("a bucket is created, changed and deleted with the requests that Terraform and Monaco send", async () => {
  const wanted = { bucketName: "shop_logs", table: "logs", displayName: "Shop", retentionDays: 90, version: 0 };
  const created = { ...wanted, status: "active", version: 1, includedQueryLimitDays: 0, updatable: true };
  expect(await call("POST", "", wanted)).toEqual({ status: 201, body: created });
  expect(await call("GET", "/shop_logs")).toEqual({ status: 200, body: created });
  const { buckets } = (await call("GET", "")).body;
  expect(buckets).toContainEqual(created);
  expect(buckets).toContainEqual(expect.objectContaining({ bucketName: "default_logs", updatable: false }));

  const updated = { ...created, retentionDays: 30, version: 2 };
  expect(await call("PUT", at("shop_logs", 1), { ...created, retentionDays: 30 })).toEqual({
    status: 200,
    body: updated,
  });
  expect(await server.admin.run('{ bucket(name: "shop_logs") { retentionDays } }')).toEqual({
    bucket: { retentionDays: 30 },
  });

  await server.admin.ingest("logs", [{ content: "a" }, { content: "b" }], "shop_logs");
  const measured = (await call("GET", "/shop_logs?add-fields=records,estimatedUncompressedBytes")).body;
  expect(measured).toEqual({ ...updated, records: 2, estimatedUncompressedBytes: expect.any(Number) });
  expect(await call("POST", "/shop_logs:truncate")).toEqual({ status: 202, body: undefined });
  expect(await server.admin.fields("logs", 'buckets: ["shop_logs"]')).toEqual([]);

  expect(await call("DELETE", "/shop_logs")).toEqual({ status: 202, body: { ...updated, status: "deleting" } });
  expect(await call("GET", "/shop_logs")).toEqual(failure(404, "no bucket"));
  const trail = await server.admin.fields("dt.system.events", 'filter: { field: "object.name", equals: "shop_logs" }');
  expect(trail.map((event) => event["event.type"])).toEqual(
    ["create", "update", "truncate", "delete"].map((verb) => `bucket.${verb}`),
  );
});

test("the manual's request gets the manual's answer", async () => {
  const page = readFileSync(new URL("../../docs/query/grail-rest-api.md", import.meta.url), "utf8");
  const [, request, answer] = /-d '(.*?)'.*?```json(.*?)```/s.exec(page)!;
  expect(await call("POST", "", request)).toEqual({ status: 201, body: JSON.parse(answer!) });
});

test("PATCH keeps what it leaves out, and PUT clears only the display name", async () => {
  await call("POST", "", {
    bucketName: "kept",
    table: "logs",
    displayName: "Kept",
    retentionDays: 400,
    includedQueryLimitDays: 10,
  });
  const kept = { displayName: "Kept", retentionDays: 500, includedQueryLimitDays: 10 };
  expect((await call("PATCH", at("kept", 1), { retentionDays: 500, includedQueryLimitDays: null })).body).toMatchObject(
    kept,
  );
  expect((await call("PUT", at("kept", 2), { bucketName: "kept", table: "logs" })).body).toMatchObject({
    ...kept,
    displayName: null,
  });
  expect((await call("PATCH", at("kept", 3), { includedQueryLimitDays: 0 })).body).toMatchObject({
    includedQueryLimitDays: 0,
  });
});

test("only one of two concurrent updates of the same version succeeds", async () => {
  await server.bucket("raced");
  const answers = await Promise.all([10, 20].map((retentionDays) => call("PATCH", at("raced", 1), { retentionDays })));
  expect(answers.map(({ status }) => status).sort()).toEqual([200, 409]);
});

describe("a bad request changes nothing", () => {
  const fresh = { bucketName: "fresh", table: "logs" };
  beforeAll(async () => {
    await server.bucket("steady");
    await server.admin.run(
      'mutation { setRoutes(table: "logs", routes: [{ bucket: "steady", when: { field: "a", equals: 1 } }]) { table } }',
    );
  });
  test.each<[string, string, unknown, number, string]>([
    ["POST", "", { ...fresh, bucketName: "steady" }, 409, "already"],
    ["POST", "", { ...fresh, bucketName: "default_mine" }, 400, "reserve"],
    ["POST", "", { ...fresh, table: "nothing" }, 400, "cannot have custom buckets"],
    ["POST", "", { ...fresh, retentionDays: 0 }, 400, "from 1 to 3657"],
    ["POST", "", { ...fresh, retentionDays: "35" }, 400, "retentionDays"],
    ["POST", "", { ...fresh, retentionDay: 400 }, 400, 'no property "retentionDay"'],
    ["POST", "", { ...fresh, bucketClass: "historic" }, 400, "only live buckets"],
    ["POST", "", { ...fresh, displayName: "a\0" }, 400, "NUL"],
    ["POST", "", { table: "logs" }, 400, "needs a bucketName"],
    ["POST", "", "[]", 400, "expected object"],
    ["POST", "", "{", 400, "not valid JSON"],
    ["PUT", "/steady", {}, 400, "optimistic-locking-version"],
    ["PATCH", at("steady", "one"), {}, 400, "optimistic-locking-version"],
    ["PATCH", at("steady", 7), { retentionDays: 1 }, 409, "at version 1, not 7"],
    ["PUT", at("steady", 1), { retentionDays: 1, version: 2 }, 400, "version must be 1"],
    ["PUT", at("steady", 1), { retentionDays: 1, table: "events" }, 400, 'table must be "logs"'],
    ["PUT", at("steady", 1), { retentionDays: 1, bucketName: "renamed" }, 400, 'bucketName must be "steady"'],
    ["PATCH", at("missing", 1), {}, 404, "no bucket"],
    ["PATCH", at("default_logs", 1), { retentionDays: 1 }, 400, "built in"],
    ["POST", "/dt_system_events%3Atruncate", undefined, 400, "built in"],
    ["POST", "/missing:truncate", undefined, 404, "no bucket"],
    ["GET", "/steady:truncate", undefined, 405, "only POST"],
    ["DELETE", "/steady", undefined, 409, "routing rule"],
    ["DELETE", "/default_logs", undefined, 400, "built in"],
    ["DELETE", "/a%00", undefined, 404, "no bucket"],
    ["DELETE", "/", undefined, 405, "only GET, POST"],
    ["GET", "/%E0", undefined, 400, "percent-encoding"],
    ["GET", "/steady/records", undefined, 404, "no such route"],
  ])("%s %s %j", async (method, path, body, status, text) => {
    const before = await call("GET", "");
    expect(await call(method, path, body)).toEqual(failure(status, text));
    expect(await call("GET", "")).toEqual(before);
  });
});

test.each<[string, string, unknown, string, number]>([
  ["GET", "", undefined, "read", 200],
  ["GET", "/guarded", undefined, "read", 200],
  ["POST", "", { bucketName: "another", table: "logs" }, "write", 201],
  ["PUT", at("guarded", 1), { retentionDays: 5 }, "write", 200],
  ["PATCH", at("guarded", 1), { retentionDays: 6 }, "write", 200],
  ["POST", "/guarded:truncate", undefined, "truncate", 202],
  ["DELETE", "/guarded", undefined, "delete", 202],
])("%s %s needs its own permission", async (method, path, body, verb, status) => {
  await call("DELETE", "/guarded");
  await server.bucket("guarded");
  await server.admin.ingest("logs", [{ content: "kept" }], "guarded");
  const allow = (name: string) => `ALLOW storage:bucket-definitions:${name};`;
  const others = ["read", "write", "truncate", "delete"].filter((name) => name !== verb);
  const [without, holder] = [
    await server.user([{ policy: "Read logs" }, ...others.map(allow)]),
    await server.user([allow(verb)]),
  ];
  const before = await call("GET", "?add-fields=records");
  expect(await call(method, path, body, {})).toEqual(failure(401, "needs a token"));
  expect(await call(method, path, body, without.headers)).toEqual(
    failure(403, `missing storage:bucket-definitions:${verb}`),
  );
  const actingAs = await call(method, path, body, { ...server.admin.headers, "pail-act-as": holder.name });
  expect(actingAs.status).toBe(verb === "read" ? 200 : 403);
  const defined = (answer: any) => answer.body.buckets.filter(({ updatable }: any) => updatable);
  expect(defined(await call("GET", "?add-fields=records"))).toEqual(defined(before));
  expect((await call(method, path, body, holder.headers)).status).toBe(status);
});

test("a bucket's size is told only to those who may read it", async () => {
  const manager = await server.user(["ALLOW storage:bucket-definitions:read;"]);
  const { body } = await call(
    "GET",
    "/default_logs?add-fields=records&add-fields=estimatedUncompressedBytes",
    undefined,
    manager.headers,
  );
  expect(body).toMatchObject({ records: null, estimatedUncompressedBytes: null });
});
