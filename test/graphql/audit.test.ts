import { expect, test } from "vitest";
import { schema } from "../../server/graphql/schema.js";
import { CITUS_URL } from "../support/citus.js";
import { runSql } from "../support/database.js";
import { until } from "../support/process.js";
import { clientFor, useServer } from "../support/server.js";

const server = useServer();

function as(requestId: string, token = server.admin.token, more = {}) {
  return clientFor(server.url, token, { "x-request-id": requestId, ...more });
}

const eventsOf = (requestId: string) =>
  server.admin.fields("dt.system.events", `filter: { field: "request.id", equals: "${requestId}" }`);
const firstEventOf = (requestId: string) => until("it is recorded", async () => (await eventsOf(requestId))[0]);

test("a change is recorded at once, with who, what, before and after", async () => {
  await server.bucket("audited");
  await as("update").run(
    'mutation { updateBucket(name: "audited", version: 1, input: { retentionDays: 7 }) { name } }',
  );
  expect(await eventsOf("update")).toMatchObject([
    {
      "event.kind": "AUDIT_EVENT",
      "event.type": "bucket.update",
      "user.name": "admin",
      "object.name": "audited",
      "before.retentionDays": 35,
      "after.retentionDays": 7,
    },
  ]);
});

test("a change and its record are one transaction", async () => {
  await as("undone").refusal('mutation { deleteUser(name: "admin") }');
  expect(await eventsOf("undone")).toEqual([]);
  await runSql(
    server.databaseUrl,
    "ALTER TABLE records ADD CONSTRAINT sabotage CHECK (fields ->> 'object.name' IS DISTINCT FROM 'unrecorded')",
  );
  await expect(server.create("Group", { name: "unrecorded" })).rejects.toMatchObject({ code: "INTERNAL_SERVER_ERROR" });
  await runSql(server.databaseUrl, "ALTER TABLE records DROP CONSTRAINT sabotage");
  expect((await server.admin.run('{ group(name: "unrecorded") { id } }')).group).toBeNull();
});

test("every mutation that manages is recorded", async () => {
  const ids: Record<string, string> = {};
  const calls = {
    createBucket: '(input: { name: "each", table: "logs" }) { name }',
    updateBucket: '(name: "each", version: 1, input: {}) { name }',
    ...(!CITUS_URL && { sealBucket: '(name: "each") { name }' }),
    truncateBucket: '(name: "each") { name }',
    deleteBucket: '(name: "each")',
    createPolicy: '(input: { name: "each", statements: "ALLOW storage:entities:read;" }) { name }',
    updatePolicy: '(name: "each", version: 1, input: {}) { name }',
    deletePolicy: '(name: "each")',
    createBoundary: '(input: { name: "each", conditions: "storage:host.name = \'a\';" }) { name }',
    updateBoundary: '(name: "each", version: 1, input: {}) { name }',
    deleteBoundary: '(name: "each")',
    createFieldset: '(input: { name: "each", fields: ["a"] }) { name }',
    updateFieldset: '(name: "each", version: 1, input: {}) { name }',
    deleteFieldset: '(name: "each")',
    createGroup: '(input: { name: "each" }) { name }',
    updateGroup: '(name: "each", input: {}) { name }',
    createUser: '(input: { name: "each" }) { name }',
    updateUser: '(name: "each", input: {}) { name }',
    addUserToGroup: '(user: "each", group: "each") { name }',
    removeUserFromGroup: '(user: "each", group: "each") { name }',
    bindPolicy: '(input: { group: "each", policy: "Read logs" }) { id }',
    updateBinding: '(id: "ID", input: {}) { id }',
    unbindPolicy: '(id: "ID")',
    createToken: '(input: { user: "each" }) { id }',
    revokeToken: '(id: "ID")',
    deleteUser: '(name: "each")',
    deleteGroup: '(name: "each")',
    setRoutes: '(table: "logs", routes: []) { table }',
    deleteRecords: '(table: "spans") { count }',
    deleteEntities: '(view: "dt.entity") { count }',
    applyWorkspace: '(input: { groups: [{ name: "applied" }] }) { digest }',
  };
  expect([...Object.keys(calls), "ingest", "upsertEntities", ...(CITUS_URL ? ["sealBucket"] : [])].sort()).toEqual(
    Object.keys(schema.getMutationType()!.getFields()).sort(),
  );
  for (const [name, call] of Object.entries(calls)) {
    const result = (await as(name).run(`mutation { ${name}${call.replace("ID", ids.last!)} }`))[name];
    ids.last = result.id ?? ids.last;
    expect(
      (await eventsOf(name)).filter((event) => event["event.kind"] === "AUDIT_EVENT"),
      name,
    ).toHaveLength(1);
  }
});

test("a query is recorded with the grants that it used, and a refusal with what was missing", async () => {
  const user = await server.user([
    { policy: "Read logs", boundaries: ['storage:host.name = "a";'] },
    { policy: "Read spans" },
  ]);
  await as("query", user.token).fields(
    "logs",
    'filter: { field: "card.number", equals: "filter-value" }, search: "search-value"',
  );
  expect(await firstEventOf("query")).toMatchObject({
    "event.kind": "QUERY_EXECUTION_EVENT",
    "event.type": "records",
    "user.name": user.name,
    "token.id": user.tokenId,
    table: "logs",
    filtered_fields: ["card.number"],
    grants: [{ policy: "Read logs", group: user.name, boundary: expect.any(String), lines: [1, 2] }],
  });
  await as("refusal", user.token).refusal("{ disguised: policies { name } }");
  expect(await firstEventOf("refusal")).toMatchObject({
    "event.kind": "REFUSAL_EVENT",
    "event.type": "policies",
    "user.name": user.name,
    missing_permissions: ["iam:policies:read"],
  });
  await as("stranger", "wrong-secret").refusal("{ viewer { name } }");
  expect(await firstEventOf("stranger")).toMatchObject({ "error.code": "UNAUTHENTICATED" });
  await as("acting", server.admin.token, { "pail-act-as": user.name }).fields("spans");
  expect(await firstEventOf("acting")).toMatchObject({ "user.name": "admin", "user.acting_as": user.name });
  await as("pretending", user.token, { "pail-act-as": "admin" }).refusal("{ viewer { name } }");
  expect(await firstEventOf("pretending")).toMatchObject({
    "user.name": user.name,
    missing_permissions: ["pail:identities:impersonate"],
  });

  await server.admin.run(
    'mutation { deleteRecords(table: "logs", filter: { field: "a", equals: "filter-value" }) { count } }',
  );
  const all = JSON.stringify(await server.admin.fields("dt.system.events"));
  for (const secret of ["filter-value", "search-value", "wrong-secret", user.token, server.admin.token, '"hash"'])
    expect(all).not.toContain(secret);
});

test("a name that cannot be stored does not block the trail", async () => {
  await as("odd").refusal('query($user: String) { explainAccess(user: $user, table: "logs") { allowed } }', {
    user: "a\0\ud800",
  });
  expect((await firstEventOf("odd"))["subject.user"]).toBe("a\ufffd\ufffd");
});

test('"Read all system data" reads the trail, and the default data does not include it', async () => {
  const auditor = await server.user([{ policy: "Read all system data" }]);
  expect((await auditor.fields("dt.system.events", 'buckets: ["dt.system.events"]')).length).toBeGreaterThan(0);
  await expect(auditor.fields("logs")).rejects.toMatchObject({ code: "FORBIDDEN" });
  await expect(
    (await server.user([{ policy: "Read default monitoring data" }, { policy: "Manage environment" }])).fields(
      "dt.system.events",
    ),
  ).rejects.toMatchObject({ code: "FORBIDDEN" });
});
