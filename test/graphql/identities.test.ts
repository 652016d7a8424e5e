import { expect, test } from "vitest";
import { runSql } from "../support/database.js";
import { until } from "../support/process.js";
import { type Client, clientFor, useServer } from "../support/server.js";

const server = useServer();
const VIEWER = "{ viewer { name } }";
const MINT = "mutation($input: CreateTokenInput!) { createToken(input: $input) { id secret expiresAt permissions } }";

async function mint(client: Client, input: object) {
  const { createToken } = await client.run(MINT, { input });
  return { ...createToken, ...clientFor(server.url, createToken.secret) };
}

test("users and groups have their life cycle", async () => {
  const { admin } = server;
  const user = await server.user([{ policy: "Read logs" }], "short-lived");
  await admin.run('mutation { updateGroup(name: "short-lived", input: { name: "renamed" }) { id } }');
  expect(
    (await admin.run('{ group(name: "renamed") { members { name } bindings { policy { name } } } }')).group,
  ).toEqual({
    members: [{ name: "short-lived" }],
    bindings: [{ policy: { name: "Read logs" } }],
  });
  expect(
    await admin.refusal('mutation { removeUserFromGroup(user: "short-lived", group: "misspelt") { id } }'),
  ).toMatchObject({ code: "NOT_FOUND" });
  await admin.run('mutation { deleteGroup(name: "renamed") }');
  expect(await user.refusal('{ records(table: "logs") { totalCount } }')).toMatchObject({ code: "FORBIDDEN" });
  await admin.run('mutation { deleteUser(name: "short-lived") }');
  expect(await user.send(VIEWER)).toMatchObject({ status: 401 });
});

test.each(["", " padded", "a\nb", "a\0b", "a\ud800", "oidc:someone", "x".repeat(201)])(
  "the user name %j is refused, and finds nobody",
  async (name) => {
    await expect(server.create("User", { name })).rejects.toMatchObject({ code: "BAD_USER_INPUT" });
    expect(await server.admin.run("query($name: String!) { user(name: $name) { id } }", { name })).toEqual({
      user: null,
    });
  },
);

test("a user is not created when one of their groups is unknown", async () => {
  await expect(server.create("User", { name: "half", groups: ["admins", "unknown"] })).rejects.toMatchObject({
    code: "NOT_FOUND",
  });
  expect((await server.admin.run('{ user(name: "half") { id } }')).user).toBeNull();
});

test("a token is stored hashed, and can be revoked by its owner", async () => {
  const user = await server.user();
  const second = await mint(user, { name: "laptop" });
  expect(
    JSON.stringify(await runSql(server.databaseUrl, "SELECT *, encode(hash, 'escape') FROM tokens")),
  ).not.toContain(second.secret.slice(5));
  expect((await second.run("{ tokens { name } }")).tokens).toEqual([{ name: null }, { name: "laptop" }]);
  expect(await second.run(`mutation { revokeToken(id: "${second.id}") }`)).toEqual({ revokeToken: true });
  expect(await second.send(VIEWER)).toMatchObject({
    status: 401,
    errors: [{ extensions: { code: "UNAUTHENTICATED" } }],
  });
  expect((await user.run(VIEWER)).viewer.name).toBe(user.name);
});

test("a token expires, and cannot renew itself", async () => {
  const user = await server.user();
  expect(await user.refusal(MINT, { input: { expiresAt: "2020-01-01T00:00:00Z" } })).toMatchObject({
    code: "BAD_USER_INPUT",
  });
  const day = await mint(user, { expiresAt: new Date(Date.now() + 86_400_000).toISOString() });
  expect((await mint(day, {})).expiresAt).toBe(day.expiresAt);
  expect(await day.refusal(MINT, { input: { expiresAt: "2150-01-01T00:00:00Z" } })).toMatchObject({
    code: "FORBIDDEN",
    message: expect.stringContaining(`expires at ${day.expiresAt}`),
  });
  const brief = await mint(user, { expiresAt: new Date(Date.now() + 3000).toISOString() });
  const refused = await until("it expires", async () => (await brief.send(VIEWER)).errors);
  expect(refused[0].message).toMatch(/expired/);
  expect(Date.now()).toBeGreaterThanOrEqual(Date.parse(brief.expiresAt));
});

test("a narrowed token does only that, and can never mint a wider one", async () => {
  const writer = await mint(server.admin, { permissions: ["storage:logs:write"] });
  expect(await writer.ingest("logs", [{}])).toBe(1);
  await expect(writer.ingest("events", [{}])).rejects.toMatchObject({ code: "FORBIDDEN" });
  await expect(writer.fields("logs")).rejects.toMatchObject({ code: "FORBIDDEN" });
  expect((await mint(writer, {})).permissions).toEqual(["storage:logs:write"]);
  expect(await writer.refusal(MINT, { input: { permissions: ["storage:logs:read"] } })).toMatchObject({
    code: "FORBIDDEN",
  });
  expect(await writer.refusal(MINT, { input: { permissions: [] } })).toMatchObject({ code: "BAD_USER_INPUT" });
  expect((await writer.run("{ tokens { id } }")).tokens).toEqual([{ id: writer.id }]);
  const [first] = (await server.admin.run("{ tokens { id } }")).tokens;
  expect(await writer.refusal(`mutation { revokeToken(id: "${first.id}") }`)).toMatchObject({ code: "FORBIDDEN" });

  const reader = await server.user([{ policy: "Read logs" }]);
  const delegate = await mint(server.admin, { permissions: ["pail:identities:write", "pail:identities:impersonate"] });
  await expect((await mint(delegate, { user: reader.name })).fields("logs")).rejects.toMatchObject({
    code: "FORBIDDEN",
  });
  await expect(
    clientFor(server.url, delegate.secret, { "pail-act-as": reader.name }).fields("logs"),
  ).rejects.toMatchObject({ code: "FORBIDDEN" });
  await expect(
    (await mint(reader, { permissions: ["storage:logs:write"] })).ingest("logs", [{}]),
  ).rejects.toMatchObject({ code: "FORBIDDEN" });
});

test("Pail-Act-As shows just what the user sees, to those who may impersonate", async () => {
  await server.admin.ingest("spans", [{ "host.name": "a" }, { "host.name": "b" }]);
  const user = await server.user(
    ['ALLOW storage:buckets:read; ALLOW storage:spans:read WHERE storage:host.name = "a";'],
    "prüfer",
  );
  const query = '{ viewer { name } buckets { name } records(table: "spans") { nodes { id fields } } }';
  const as = (token: string, name: string) => clientFor(server.url, token, { "pail-act-as": name });
  expect(await as(server.admin.token, user.name).run(query)).toEqual(await user.run(query));
  expect(await as(user.token, "admin").refusal(query)).toMatchObject({
    code: "FORBIDDEN",
    missingPermissions: ["pail:identities:impersonate"],
  });
  expect(await as(server.admin.token, "nobody").refusal(query)).toMatchObject({ code: "NOT_FOUND" });
  expect(await as("", "admin").refusal(query)).toMatchObject({ code: "UNAUTHENTICATED" });
});

test("no change leaves the environment without a user who can manage access", async () => {
  const { admin } = server;
  const [{ id }] = (await admin.run('{ bindings(group: "admins", policy: "Manage environment") { id } }')).bindings;
  await server.create("Policy", {
    name: "later",
    statements: 'DENY iam:bindings:write WHERE global:date > "2100-01-01Z";',
  });
  await server.create("Boundary", { name: "until", conditions: 'global:date < "2100-01-01Z";' });
  for (const field of [
    `unbindPolicy(id: "${id}")`,
    `updateBinding(id: "${id}", input: { boundaries: ["until"] }) { id }`,
    'bindPolicy(input: { group: "admins", policy: "later" }) { id }',
    'deleteUser(name: "admin")',
    'deleteGroup(name: "admins")',
    'updateUser(name: "admin", input: { groups: [] }) { id }',
  ]) {
    expect(await admin.refusal(`mutation { ${field} }`), field).toMatchObject({
      code: "CONFLICT",
      message: expect.stringContaining("manage access"),
    });
  }
  await server.user([{ policy: "Manage environment" }]);
  expect(await admin.run(`mutation { unbindPolicy(id: "${id}") }`)).toEqual({ unbindPolicy: true });
});
