import pg from "pg";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { runSql } from "../../support/database.js";
import { entitiesOf, line, logsRequest, post } from "../../support/otlp.js";
import { until } from "../../support/process.js";
import { type Client, startTestServer, type TestServer } from "../../support/server.js";

let server: TestServer;
let sender: Client;
beforeAll(async () => {
  server = await startTestServer();
  sender = await server.user(["ALLOW pail:records:write;"]);
});
afterAll(() => server.close());

const send = (resource: object, client = sender, record: object = line("a")) =>
  post(client, "logs", logsRequest(resource, record));
const services = (name: string, client = server.admin) => entitiesOf(client, "dt.entity.service", name);
const records = (name: string) => server.admin.fields("logs", `filter: { field: "service.name", equals: "${name}" }`);

test("a resource's host and service appear once, with ids that do not change and only their own attributes", async () => {
  const context = { "dt.security_context": "checkout" };
  const host = { "host.name": "node-1", "host.arch": "arm64", ...context };
  await send({ ...host, "service.name": "cart", "process.command_line": "cart --password secret" });
  await send({ ...host, "service.name": "cart", "service.instance.id": "2" });
  expect(await entitiesOf(server.admin, "dt.entity.host", "node-1")).toEqual([
    { id: "HOST-A64C4946AD324636", name: "node-1", fields: host },
  ]);
  expect(await services("cart")).toEqual([
    { id: "SERVICE-16E65A1E0A5A68AC", name: "cart", fields: { "service.name": "cart", ...context } },
  ]);
});

test("services of one name stay apart by namespace and security context", async () => {
  for (const [namespace, context] of [
    ["a", "red"],
    ["b", "red"],
    ["a", "blue"],
  ])
    await send({ "service.name": "api", "k8s.namespace.name": namespace, "dt.security_context": context });
  const blue = await server.user(['ALLOW storage:entities:read WHERE storage:dt.security_context = "blue";']);
  expect(await services("api")).toHaveLength(3);
  expect(await services("api", blue)).toMatchObject([{ fields: { "dt.security_context": "blue" } }]);
});

test("an entity has the security context that a rule gave its records", async () => {
  const routes = '[{ when: { field: "content", equals: "ruled" }, securityContext: "given" }]';
  await server.admin.run(`mutation { setRoutes(table: "logs", routes: ${routes}) { table } }`);
  await send({ "service.name": "ruled", "dt.security_context": "claimed" }, sender, line("ruled"));
  expect(await services("ruled")).toMatchObject([{ fields: { "dt.security_context": "given" } }]);
});

test("none comes of a sender who may not write entities, or of rejected records", async () => {
  for (const statements of ["ALLOW storage:logs:write;", 'ALLOW pail:records:write WHERE storage:table-name = "logs";'])
    expect((await send({ "service.name": "unseen" }, await server.user([statements]))).body).toEqual({});
  await send({ "service.name": "unseen" }, sender, { timeUnixNano: "1" });
  expect(await records("unseen")).toHaveLength(2);
  expect(await services("unseen")).toEqual([]);
});

test("a failure to write entities is a warning, and the next request makes up for it", async () => {
  await runSql(server.databaseUrl, "ALTER TABLE entities ADD CONSTRAINT broken CHECK (name <> 'late')");
  const { status, body } = await send({ "service.name": "late" });
  expect([status, body.partialSuccess]).toEqual([
    200,
    { rejectedLogRecords: "0", errorMessage: expect.stringContaining("not their entities") },
  ]);
  expect(await records("late")).toHaveLength(1);
  await runSql(server.databaseUrl, "ALTER TABLE entities DROP CONSTRAINT broken");
  await send({ "service.name": "late" });
  expect(await services("late")).toHaveLength(1);
});

test("the answer does not wait for a write of entities that hangs", async () => {
  const blocker = new pg.Client(server.databaseUrl);
  await blocker.connect();
  onTestFinished(() => blocker.end());
  await blocker.query("BEGIN; LOCK entities IN SHARE MODE");
  expect(await send({ "service.name": "blocked" })).toEqual(expect.objectContaining({ status: 200, body: {} }));
  await blocker.query("COMMIT");
  await until("the entity appears", async () => (await services("blocked")).length === 1);
  expect(await records("blocked")).toHaveLength(1);
});
