/** Conditions on the fields of written records and entities, and retries after the routing rules have changed. */
import { createHash } from "node:crypto";
import { beforeEach, expect, test } from "vitest";
import { runSql } from "../support/database.js";
import { type Client, daysAgo, useServer } from "../support/server.js";

const server = useServer();
const CONTEXT = "dt.security_context";
const SHOP_WRITER = 'ALLOW pail:records:write WHERE storage:dt.security_context = "shop";';
const SHOP_READER = 'ALLOW storage:entities:read WHERE storage:dt.security_context = "shop";';

const setRoutes = (routes: object[]) =>
  server.admin.run('mutation($routes: [RouteInput!]!) { setRoutes(table: "logs", routes: $routes) { bucket } }', {
    routes,
  });
const outcome = (write: Promise<unknown>) =>
  write.then(
    () => "stored",
    (error) => error.code,
  );
const upsert = (client: Client, ...entities: object[]) =>
  client.run(
    'mutation($entities: [EntityInput!]!) { upsertEntities(view: "dt.entity.host", entities: $entities) { accepted } }',
    { entities },
  );
const entity = async (client: Client, id: string) =>
  (
    await client.run(
      `{ entities(view: "dt.entity", filter: { field: "id", equals: "${id}" }) { nodes { name fields } } }`,
    )
  ).entities.nodes[0];
const ingestOnce = async (client: Client, key: string, records: object[]) =>
  (
    await client.run(
      'mutation($key: String, $records: [JSON!]!) { ingest(table: "logs", records: $records, idempotencyKey: $key) { accepted repeated } }',
      { key, records },
    )
  ).ingest;

beforeEach(() => setRoutes([]));

test("a writer who names a bucket can set only the security contexts that their policies allow", async () => {
  const writer = await server.user([SHOP_WRITER, SHOP_WRITER.replace("shop", "search")]);
  const write = (context: unknown) => outcome(writer.ingest("logs", [{ [CONTEXT]: context }], "default_logs"));
  for (const context of ["shop", ["shop"], ["shop", "search"]]) expect(await write(context)).toBe("stored");
  for (const context of ["payments", ["shop", "payments"], ["shop", 1], [["shop"]], [], undefined, null, 7])
    expect(await write(context), JSON.stringify(context)).toBe("FORBIDDEN");

  const batch = [{ batch: 1, dt: { security_context: "shop" } }, { dt: { security_context: "payments" } }];
  await expect(writer.ingest("logs", batch)).rejects.toMatchObject({
    record: 1,
    message: expect.stringContaining("limit writing by dt.security_context"),
  });
  expect(await server.admin.fields("logs", 'filter: { field: "batch", equals: 1 }')).toEqual([]);
});

test("a refusal by a condition calls no permission missing, and mentions routing only if no bucket was named", async () => {
  const writer = await server.user([SHOP_WRITER]);
  const refusal = (bucket?: string) =>
    writer.ingest("logs", [{ [CONTEXT]: "payments" }], bucket).catch(({ message }) => message);
  const reason =
    "You may not write record 0. Your policies limit writing by dt.security_context. " +
    "A field that they test must be present and have a value that they allow, or be an array of such values.";
  expect(await refusal("default_logs")).toBe(`${reason} Nothing was stored.`);
  expect(await refusal()).toBe(
    `${reason} Routing rules apply first, and can replace the security context that you sent. Nothing was stored.`,
  );
});

test("a DENY refuses any element that it matches, and a record without the field", async () => {
  const writer = await server.user([`ALLOW storage:logs:write; ${SHOP_WRITER.replace("ALLOW", "DENY")}`]);
  const contexts = ["search", "shop", ["search", "shop"], undefined];
  expect(
    await Promise.all(contexts.map((context) => outcome(writer.ingest("logs", [{ [CONTEXT]: context }])))),
  ).toEqual(["stored", "FORBIDDEN", "FORBIDDEN", "FORBIDDEN"]);
});

test("a boundary limits writing too, and the record is judged after routing", async () => {
  const writer = await server.user([
    { statements: "ALLOW pail:records:write;", boundaries: ['storage:dt.security_context = "shop";'] },
  ]);
  await setRoutes([
    { when: { field: "card", equals: true }, securityContext: "payments" },
    { securityContext: "shop" },
  ]);
  expect(await outcome(writer.ingest("logs", [{ [CONTEXT]: "payments" }]))).toBe("stored");
  const error = await writer.ingest("logs", [{ [CONTEXT]: "shop", card: true }]).catch((thrown) => thrown);
  expect(error.code).toBe("FORBIDDEN");
  expect(error.message).not.toContain("payments");
});

test("the conditions apply to OTLP, and to the entities that it derives", async () => {
  const writer = await server.user([
    `${SHOP_WRITER} DENY pail:records:write WHERE storage:table-name = "entities" AND storage:entity.type = "dt.entity.host";`,
  ]);
  const send = async (context: string) => {
    const values = { [CONTEXT]: context, "service.name": "cart", "host.name": "web" };
    const attributes = Object.entries(values).map(([key, stringValue]) => ({ key, value: { stringValue } }));
    const body = JSON.stringify({ resourceLogs: [{ resource: { attributes }, scopeLogs: [{ logRecords: [{}] }] }] });
    const headers = { ...writer.headers, "pail-bucket": "default_logs" };
    return (await fetch(`${server.url}/v1/logs`, { method: "POST", headers, body })).status;
  };
  expect([await send("payments"), await send("shop")]).toEqual([403, 200]);
  await expect
    .poll(async () => (await server.admin.run('{ entities(view: "dt.entity") { nodes { name } } }')).entities.nodes)
    .toEqual([{ name: "cart" }]);
});

test("no writer can move a hidden entity into their own security context", async () => {
  const stored = { name: "vault", fields: { [CONTEXT]: "payments" } };
  await upsert(server.admin, { id: "theirs", ...stored }, { id: "unowned", name: "spare" });
  const writer = await server.user([`ALLOW pail:records:write; ${SHOP_READER}`]);
  const fields = { [CONTEXT]: "shop" };
  for (const id of ["theirs", "unowned"])
    expect(await outcome(upsert(writer, { id: "new", fields }, { id, fields }))).toBe("FORBIDDEN");
  expect([await entity(server.admin, "theirs"), await entity(server.admin, "new")]).toEqual([stored, undefined]);

  // A writer who reads nothing can still keep an entity up to date, and a reader can give one away.
  expect(await outcome(upsert(writer, { id: "theirs", fields: { ...stored.fields, cores: 2 } }))).toBe("stored");
  await upsert(writer, { id: "given", fields });
  expect(await outcome(upsert(writer, { id: "given", fields: stored.fields }))).toBe("stored");
});

test("the conditions must allow both the stored entity and the new one", async () => {
  const [shop, payments] = [{ [CONTEXT]: "shop" }, { [CONTEXT]: "payments" }];
  await upsert(server.admin, { id: "p", name: "P", fields: payments }, { id: "s", name: "S", fields: shop });
  const writer = await server.user([`${SHOP_WRITER} ALLOW storage:entities:read;`]);
  for (const refused of [
    { id: "p", fields: shop },
    { id: "p", name: "x" },
    { id: "s", fields: payments },
    { id: "bare" },
  ])
    expect(await outcome(upsert(writer, refused)), JSON.stringify(refused)).toBe("FORBIDDEN");
  await upsert(writer, { id: "s", name: "S2" });
  expect(await Promise.all(["p", "s", "bare"].map((id) => entity(writer, id)))).toEqual([
    { name: "P", fields: payments },
    { name: "S2", fields: shop },
    undefined,
  ]);
});

test("of two teams that create the same entity at the same moment, only one succeeds", async () => {
  const teams = ["shop", "search"];
  const writers = [await server.user([SHOP_WRITER]), await server.user([SHOP_WRITER.replace("shop", "search")])];
  for (const id of ["r1", "r2", "r3", "r4"]) {
    const outcomes = await Promise.all(
      writers.map((writer, index) => outcome(upsert(writer, { id, fields: { [CONTEXT]: teams[index] } }))),
    );
    expect(outcomes.toSorted()).toEqual(["FORBIDDEN", "stored"]);
    expect((await entity(server.admin, id)).fields[CONTEXT]).toBe(teams[outcomes.indexOf("stored")]);
  }
});

test("a retry is a repeat, however the routing rules have changed", async () => {
  await server.bucket("closed");
  await server.bucket("brief", { retentionDays: 1 });
  const writer = await server.user(['ALLOW pail:records:write WHERE storage:bucket-name != "closed";']);
  const records = [{ retried: 1, timestamp: daysAgo(2) }, { retried: 1 }];
  await setRoutes([{ securityContext: "first" }]);
  expect(await ingestOnce(writer, "k", records)).toEqual({ accepted: 2, repeated: false });
  for (const routes of [[{ securityContext: "second" }], [], [{ bucket: "brief" }], [{ bucket: "closed" }]]) {
    await setRoutes(routes);
    expect(await ingestOnce(writer, "k", records)).toEqual({ accepted: 2, repeated: true });
  }
  expect(await outcome(ingestOnce(writer, "other", records))).toBe("FORBIDDEN");
  await setRoutes([]);
  expect(await outcome(ingestOnce(writer, "k", [...records, { bad: "\0" }]))).toBe("BAD_USER_INPUT");
  expect(await outcome(ingestOnce(writer, "k", records.slice(1)))).toBe("CONFLICT");
  expect(await server.admin.fields("logs", 'filter: { field: "retried", equals: 1 }')).toHaveLength(2);
});

test("a key that the first release stored, with a hash of the routed records, still marks a retry", async () => {
  await setRoutes([{ securityContext: "routed" }]);
  await ingestOnce(server.admin, "old", [{ n: 1 }]);
  const digest = createHash("sha256").update(`logs undefined\nundefined {"n":1,"${CONTEXT}":"routed"}`).digest("hex");
  await runSql(server.databaseUrl, `UPDATE idempotency_keys SET digest = '\\x${digest}' WHERE key = 'old'`);
  expect((await ingestOnce(server.admin, "old", [{ n: 1 }])).repeated).toBe(true);
});
