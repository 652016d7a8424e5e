/** What a narrowed token is told when it is refused, and which token created which. */
import { expect, test } from "vitest";
import { runSql } from "../support/database.js";
import { type Client, clientFor, useServer } from "../support/server.js";

const server = useServer();

async function createToken(creator: Client, input: object = {}) {
  const query = "mutation($input: CreateTokenInput!) { createToken(input: $input) { id secret } }";
  const { id, secret } = (await creator.run(query, { input })).createToken;
  return { ...clientFor(server.url, secret), id };
}
const revoke = (client: Client, id: string, more = "") => client.run(`mutation { revokeToken(id: "${id}" ${more}) }`);
const working = (...clients: Client[]) =>
  Promise.all(clients.map(async (client) => !(await client.send("{ tables { name } }")).errors));
const explain = async (client: Client, args: string) =>
  (await client.run(`{ explainAccess(${args}) { allowed summary suggestions levels { reason } } }`)).explainAccess;

test.each([
  ['{ records(table: "logs") { totalCount } }', ["storage:logs:read"]],
  ['{ entities(view: "dt.entity") { totalCount } }', ["storage:entities:read"]],
  ["{ bindings { id } }", ["iam:bindings:read"]],
  ['{ effectivePermissions(group: "admins") { line } }', ["iam:effective-permissions:read"]],
  ['mutation { createGroup(input: { name: "a" }) { id } }', ["pail:identities:write"]],
  ['mutation { ingest(table: "logs", records: [{}]) { accepted } }', ["storage:logs:write", "pail:records:write"]],
  ['mutation { upsertEntities(view: "dt.entity.host", entities: []) { accepted } }', ["pail:records:write"]],
])("the refusal of %s blames the token only if the token is the cause", async (request, missingFromToken) => {
  const permissions = ["storage:buckets:read"];
  expect(await (await createToken(server.admin, { permissions })).refusal(request)).toMatchObject({
    message: expect.stringContaining(`your token is narrowed, and is missing ${missingFromToken.join(" or ")}.`),
    missingFromToken,
  });
  const withoutPolicies = await createToken(await server.user(), { permissions });
  expect((await withoutPolicies.refusal(request)).message).toMatch(/^You may not [^:]*: missing /);
});

test("an explanation blames the token, and suggests no change to the policies", async () => {
  await server.create("Fieldset", { name: "cards", fields: ["card"] });
  const user = await server.user([{ policy: "Read all data" }, "ALLOW storage:fieldsets:read;"]);
  for (const [permissions, table, missing, allowed] of [
    [["storage:buckets:read"], "logs", "storage:logs:read", false],
    [["storage:logs:read"], "logs", "storage:buckets:read", false],
    [["storage:logs:read"], "entities", "storage:entities:read", false],
    [["storage:buckets:read", "storage:logs:read"], "logs", "storage:fieldsets:read", true],
  ]) {
    const answer = await explain(await createToken(user, { permissions }), `table: "${table}"`);
    const summary = expect.stringContaining(`Your token is narrowed, and is missing ${missing}`);
    expect(answer).toMatchObject({ allowed, summary, suggestions: [] });
    expect(JSON.stringify(answer)).not.toContain("No ALLOW");
  }
});

test("a token shows its creator, and revoking it leaves its descendants unless they are asked for", async () => {
  const user = await server.user();
  const leaked = await createToken(user);
  const sibling = await createToken(user);
  const child = await createToken(leaked);
  const grandchild = await createToken(child);
  await revoke(user, child.id);
  expect(await working(child, grandchild)).toEqual([false, true]);
  expect((await user.run("{ tokens { id createdByTokenId } }")).tokens).toEqual(
    expect.arrayContaining([
      { id: leaked.id, createdByTokenId: user.tokenId },
      { id: grandchild.id, createdByTokenId: child.id },
    ]),
  );

  await expect(revoke(await server.user(), leaked.id, "withDescendants: true")).rejects.toMatchObject({
    code: "FORBIDDEN",
  });
  await revoke(user, leaked.id, "withDescendants: true");
  expect(await working(leaked, grandchild, sibling, user)).toEqual([false, false, true, true]);
  const events = await server.admin.fields(
    "dt.system.events",
    'filter: { field: "event.type", equals: "token.revoke" }',
  );
  expect(JSON.stringify(events)).toContain(grandchild.id);
});

test("descendants of other users need pail:identities:write, and are found after their ancestors are gone", async () => {
  const manager = await server.user(["ALLOW pail:identities:write;"]);
  const helper = await server.user(["ALLOW pail:identities:write;"]);
  const middle = await createToken(manager, { user: helper.name });
  const last = await createToken(middle, { user: (await server.user()).name });
  await server.admin.run(`mutation { deleteUser(name: "${helper.name}") }`);
  await server.bind(manager.name, { statements: "DENY pail:identities:write;" });
  await expect(revoke(manager, manager.tokenId, "withDescendants: true")).rejects.toMatchObject({ code: "FORBIDDEN" });
  await revoke(manager, manager.tokenId);
  expect(await working(last)).toEqual([true]);
  await revoke(server.admin, manager.tokenId, "withDescendants: true");
  expect(await working(last)).toEqual([false]);
});

test("a long chain forgets old revoked ancestors, but never one that exists", async () => {
  const user = await server.user();
  const renewed = await createToken(user);
  await runSql(
    server.databaseUrl,
    `UPDATE tokens SET ancestor_ids = ancestor_ids || ARRAY(SELECT generate_series(1, 500)::text) WHERE id = '${renewed.id}'`,
  );
  const last = await createToken(renewed);
  const [{ ancestor_ids }] = await runSql(
    server.databaseUrl,
    `SELECT ancestor_ids FROM tokens WHERE id = '${last.id}'`,
  );
  // The first two are the administrator's token and the user's own.
  expect([ancestor_ids.length, ancestor_ids[1], ancestor_ids.at(-1)]).toEqual([102, user.tokenId, renewed.id]);
});
