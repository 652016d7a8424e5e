/** Walks the schema, so that a new field is closed to strangers unless it is listed here as open. */
import {
  type GraphQLField,
  getNamedType,
  isEnumType,
  isInputObjectType,
  isListType,
  isNonNullType,
  isObjectType,
} from "graphql";
import { afterAll, beforeAll, expect, test } from "vitest";
import { schema } from "../../server/graphql/schema.js";
import { ENFORCED_PERMISSIONS } from "../../server/policy/catalog/catalog.js";
import { type Client, clientFor, startTestServer, type TestServer } from "../support/server.js";

/** What a user with no bindings may use. Each answers about the caller alone, or holds nothing of the environment. */
const OPEN_TO_USERS = [
  "viewer",
  "environmentId",
  "tables",
  "buckets",
  "bucket",
  "tokens",
  "createToken",
  "validatePolicy",
  "validateBoundary",
  "explainAccess",
  "effectivePermissions",
  "managementPermissions",
];

let server: TestServer;
let nobody: Client;
const ids: Record<string, string> = {};

beforeAll(async () => {
  server = await startTestServer();
  await server.bucket("target");
  await server.create("Policy", { name: "target", statements: "ALLOW storage:logs:read;" });
  await server.create("Boundary", { name: "target", conditions: 'storage:host.name = "a";' });
  await server.create("Fieldset", { name: "target", fields: ["card"] });
  const target = await server.user([{ policy: "target", boundaries: ['storage:host.name = "a";'] }], "target");
  Object.assign(ids, {
    revokeToken: target.tokenId,
    unbindPolicy: target.bindingIds[0],
    updateBinding: target.bindingIds[0],
  });
  nobody = await server.user();
});
afterAll(() => server.close());

const TEXTS: Record<string, string> = {
  table: "logs",
  query: "fetch logs",
  view: "dt.entity.host",
  statements: "ALLOW storage:logs:read;",
  conditions: 'storage:host.name = "a";',
};

/** A valid value for each required argument, naming things that exist. */
function sample(name: string, type: any, field: string): string {
  if (isNonNullType(type)) return sample(name, type.ofType, field);
  if (isListType(type)) return `[${sample(name, type.ofType, field)}]`;
  if (isEnumType(type)) return type.getValues()[0]!.name;
  if (isInputObjectType(type)) return `{${required(Object.values(type.getFields()), field)}}`;
  return (
    { Int: "1", Boolean: "true", JSON: "{}", ID: JSON.stringify(ids[field] ?? "id") }[type.name as string] ??
    JSON.stringify(TEXTS[name] ?? "target")
  );
}

function required(inputs: readonly { name: string; type: any }[], field: string) {
  return inputs
    .flatMap(({ name, type }) => (isNonNullType(type) ? `${name}: ${sample(name, type, field)}` : []))
    .join(", ");
}

const operations = (["query", "mutation", "subscription"] as const).flatMap((kind) =>
  Object.values<GraphQLField<unknown, unknown>>(schema.getRootType(kind as any)!.getFields()).map(
    ({ name, args, type }) => {
      const given = required(args, name);
      return {
        kind,
        name,
        text: `${kind} { ${name}${given && `(${given})`} ${isObjectType(getNamedType(type)) ? "{ __typename }" : ""} }`,
      };
    },
  ),
);

async function codeOf(client: Client, { kind, text }: { kind: string; text: string }) {
  if (kind !== "subscription") return (await client.send(text)).errors?.[0].extensions.code;
  const tail = await client.subscribe(text);
  await Promise.race([tail.ended, new Promise((resolve) => setTimeout(resolve, 3000))]);
  tail.close();
  return tail.results[0]?.errors?.[0].extensions.code;
}

test.each(operations)("$name is closed to an anonymous caller", async (operation) => {
  expect(await codeOf(server.anonymous, operation)).toBe("UNAUTHENTICATED");
});

test.each(operations)("$name is closed to a user with no bindings, unless it is listed", async (operation) => {
  expect(await codeOf(nobody, operation)).toBe(OPEN_TO_USERS.includes(operation.name) ? undefined : "FORBIDDEN");
});

test("managementPermissions lists what the caller can use with this token, and marks what has conditions", async () => {
  const query = "{ managementPermissions { name conditional } }";
  expect(await nobody.run(query)).toEqual({ managementPermissions: [] });
  const lead = await server.user([
    `ALLOW iam:policies:read, iam:policies:write;
     DENY iam:policies:write;
     ALLOW iam:bindings:write WHERE iam:boundGroup = "target";
     ALLOW pail:identities:read WHERE global:date-time < "2020-01-01T00:00:00Z";`,
  ]);
  const policiesRead = { name: "iam:policies:read", conditional: false };
  expect((await lead.run(query)).managementPermissions).toEqual([
    policiesRead,
    { name: "iam:bindings:write", conditional: true },
  ]);
  const narrowed = await server.create("Token", { user: lead.name, permissions: ["iam:policies:read"] }, "secret");
  expect((await clientFor(server.url, narrowed.secret).run(query)).managementPermissions).toEqual([policiesRead]);
});

test("the open fields give a user with no bindings nothing of anyone else's", async () => {
  expect(
    await nobody.run('{ buckets { name } bucket(name: "target") { name } effectivePermissions { text } }'),
  ).toEqual({ buckets: [], bucket: null, effectivePermissions: [] });
  const { tables } = await nobody.run("{ tables { readable buckets { name } } }");
  expect(tables).toEqual(Array(10).fill({ readable: false, buckets: [] }));
  for (const query of [
    '{ tokens(user: "target") { id } }',
    'mutation { createToken(input: { user: "target" }) { id } }',
    '{ explainAccess(user: "target", table: "logs") { allowed } }',
    '{ effectivePermissions(user: "target") { text } }',
    '{ effectivePermissions(group: "target") { text } }',
  ]) {
    expect(await nobody.refusal(query), query).toMatchObject({ code: "FORBIDDEN" });
  }
});

/** Each field that leads to an object with a permission of its own: a query that follows it, and that permission. */
const RELATIONS: Record<string, [query: string, needs: string]> = {
  "Binding.group": ['{ bindings(group: "target") { group { name } } }', "pail:identities:read"],
  "Binding.policy": ['{ bindings(group: "target") { policy { name } } }', "iam:policies:read"],
  "Binding.boundaries": ['{ bindings(group: "target") { boundaries { name } } }', "iam:boundaries:read"],
  "Policy.bindings": ['{ policy(name: "target") { bindings { id } } }', "iam:bindings:read"],
  "Group.bindings": ["{ viewer { groups { bindings { id } } } }", "iam:bindings:read"],
  "Group.members": ["{ viewer { groups { members { name } } } }", "pail:identities:read"],
  "User.groups": ['mutation { updateUser(name: "target", input: {}) { groups { name } } }', "pail:identities:read"],
  "User.tokens": ['mutation { updateUser(name: "target", input: {}) { tokens { id } } }', "pail:identities:read"],
};

test("every relation to a guarded type is tried below", () => {
  const guarded = ["Bucket", "Policy", "Boundary", "Fieldset", "Route", "Binding", "Group", "User", "Token", "View"];
  const found = Object.values(schema.getTypeMap())
    .filter(isObjectType)
    .filter(({ name }) => !["Query", "Mutation", "Subscription"].includes(name))
    .flatMap((type) =>
      Object.values(type.getFields()).flatMap((field) =>
        guarded.includes(getNamedType(field.type).name) ? `${type.name}.${field.name}` : [],
      ),
    );
  // Table.buckets gives fewer in place of refusing, as the test above shows.
  expect(found.sort()).toEqual([...Object.keys(RELATIONS), "Table.buckets"].sort());
});

test.each(Object.entries(RELATIONS))(
  "%s needs the permission to list what it leads to",
  async (relation, [query, needs]) => {
    const allBut = await server.user([
      `ALLOW ${[...ENFORCED_PERMISSIONS].filter((permission) => permission !== needs).join(", ")};`,
    ]);
    const { errors } = await allBut.send(query);
    expect(errors[0].extensions).toEqual({ code: "FORBIDDEN", missingPermissions: [needs] });
    expect(errors[0].path.at(-1)).toBe(relation.split(".")[1]);
    expect((await server.admin.send(query)).errors).toBeUndefined();
  },
);

test.each(operations.filter(({ kind }) => kind === "mutation"))(
  "$name is refused under Pail-Act-As",
  async (operation) => {
    expect(await codeOf(clientFor(server.url, server.admin.token, { "pail-act-as": "admin" }), operation)).toBe(
      "FORBIDDEN",
    );
  },
);

test("each change needs the very permission that its description names", async () => {
  const named = operations.flatMap((operation) => {
    const needs = /Needs (\S+:\S+:\S+)\.$/.exec(
      schema.getRootType(operation.kind as any)!.getFields()[operation.name]!.description!,
    )?.[1];
    return needs ? [{ ...operation, needs }] : [];
  });
  expect(named.length).toBeGreaterThan(35);
  await server.create("Policy", { name: "all", statements: `ALLOW ${[...ENFORCED_PERMISSIONS].join(", ")};` });
  const users = new Map<string, Client>();
  for (const { text, needs } of named) {
    if (!users.has(needs)) users.set(needs, await server.user([{ policy: "all" }, `DENY ${needs};`]));
    expect(await users.get(needs)!.refusal(text), text).toMatchObject({
      code: "FORBIDDEN",
      missingPermissions: [needs],
      message: expect.stringContaining(needs),
    });
  }
});

test("refusals at several depths of one list leave no rejection unhandled", async () => {
  const user = await server.user(["ALLOW iam:bindings:read;"]);
  await server.user([{ policy: "Read logs" }]);
  await server.admin.run(`mutation { addUserToGroup(user: "${user.name}", group: "target") { id } }`);
  expect(await user.refusal("{ bindings { group { bindings { policy { name } } } } }")).toMatchObject({
    code: "FORBIDDEN",
  });
});
