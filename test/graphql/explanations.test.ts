import { beforeAll, expect, test } from "vitest";
import { type Client, useServer } from "../support/server.js";

const server = useServer();

beforeAll(async () => {
  for (const name of ["shop_logs", "secret_logs"]) await server.bucket(name);
  await server.create("Fieldset", { name: "cards", fields: ["card.number", "card.code"] });
  const statements =
    '// Shop\nALLOW storage:buckets:read;\nDENY storage:buckets:read WHERE storage:bucket-name STARTSWITH "secret_";\nALLOW storage:logs:read WHERE storage:dt.security_context = "${bindParam:team}";';
  await server.create("Policy", { name: "shop", statements });
});

const shopUser = () =>
  server.user([
    {
      policy: "shop",
      parameters: { team: "shop" },
      boundaries: ['storage:host.name = "a";\nstorage:host.name = "b";'],
    },
  ]);

async function explain(client: Client, variables: object) {
  const query = `query($user: String, $bucket: String, $record: JSON) { explainAccess(user: $user, table: "logs", bucket: $bucket, record: $record) {
    allowed summary missingPermissions suggestions levels { level verdict reason statements { effect policy line boundary text } } } }`;
  return (await client.run(query, variables)).explainAccess;
}

test("it gives each level's verdict, the deciding statements, and what would grant the rest", async () => {
  const user = await shopUser();
  const record = { dt: { security_context: "other" }, "host.name": "a", card: { number: "4111" } };
  const answer = await explain(server.admin, { user: user.name, bucket: "shop_logs", record });
  expect(answer).toMatchObject({ allowed: false, missingPermissions: ["storage:logs:read"] });
  expect(answer.levels.map(({ level, verdict }: any) => `${level} ${verdict}`)).toEqual([
    "BUCKET ALLOWED",
    "TABLE ALLOWED",
    "RECORD DENIED",
    "FIELD PARTIAL",
  ]);
  const text =
    'ALLOW storage:logs:read WHERE storage:dt.security_context = "shop" AND (storage:host.name = "a" OR storage:host.name = "b");';
  expect(answer.levels[2].statements).toEqual([
    { effect: "ALLOW", policy: "shop", line: 4, boundary: expect.stringMatching(/^boundary-/), text },
  ]);
  expect(answer.suggestions).toEqual([
    'ALLOW storage:logs:read WHERE storage:bucket-name = "shop_logs" AND storage:dt.security_context = "other";',
    'ALLOW storage:fieldsets:read WHERE storage:fieldset-name = "cards" AND storage:bucket-name = "shop_logs";',
  ]);
  expect(JSON.stringify(answer)).not.toContain("card.code");

  await server.admin.ingest("logs", [record], "shop_logs");
  await server.bind(user.name, { statements: answer.suggestions.join("\n") });
  expect(await user.fields("logs")).toEqual([
    { "dt.security_context": "other", "host.name": "a", "card.number": "4111" },
  ]);
});

test("it names a DENY, and suggests nothing against it", async () => {
  const answer = await explain(server.admin, { user: (await shopUser()).name, bucket: "secret_logs" });
  expect(answer.summary).toContain('denied by "shop", line 3');
  expect(answer.levels[0].statements[0].text).toContain("secret_");
  expect(answer.suggestions.join()).not.toContain("storage:buckets:read");
});

test("it names only what is missing to a user who knows none of the table's buckets", async () => {
  const ask = async (statements: string) => explain(await server.user([statements]), {});
  const denied = await ask("ALLOW storage:buckets:read, storage:logs:read;\nDENY storage:logs:read;");
  expect(denied).toMatchObject({ allowed: false, missingPermissions: ["storage:logs:read"], suggestions: [] });
  expect(denied.summary).toMatch(/storage:logs:read is denied by .*, line 2/);
  expect((await ask("ALLOW storage:buckets:read;")).missingPermissions).toEqual(["storage:logs:read"]);
  expect((await ask("ALLOW storage:logs:read;")).missingPermissions).toEqual(["storage:buckets:read"]);
});

test("it does not tell a hidden bucket from one that does not exist, also when asked about someone else", async () => {
  const user = await shopUser();
  const helpDesk = await server.user(["ALLOW iam:effective-permissions:read;"]);
  for (const [client, about] of [
    [user, undefined],
    [helpDesk, "admin"],
  ] as const) {
    const ask = async (bucket: string) =>
      JSON.stringify(await explain(client, { user: about, bucket })).replaceAll(bucket, "");
    expect(await ask("secret_logs")).toBe(await ask("secret_none"));
    expect(JSON.stringify(await explain(client, { user: about }))).not.toContain("secret");
  }
  expect(JSON.stringify(await user.run("{ effectivePermissions { text } }"))).not.toContain("secret");
});

test("it names fieldsets and their fields only to a user who can read the bucket", async () => {
  const question = { bucket: "shop_logs", record: { card: { number: "4111" } } };
  for (const policies of [[], ["ALLOW storage:bucket-definitions:read;"]])
    expect(JSON.stringify(await explain(await server.user(policies), question))).not.toContain("card");
  expect((await explain(await shopUser(), question)).levels[3].reason).toMatch(/"cards".*"card.number"/);
});

test("effectivePermissions lists a user's or a group's statements, for those the caller may ask about", async () => {
  const user = await shopUser();
  const list = async (client: Client, who: string) =>
    (await client.run(`{ effectivePermissions(${who}) { effect permission line } }`)).effectivePermissions;
  const expected = [
    { effect: "ALLOW", permission: "storage:buckets:read", line: 2 },
    { effect: "DENY", permission: "storage:buckets:read", line: 3 },
    { effect: "ALLOW", permission: "storage:logs:read", line: 4 },
  ];
  expect(await list(server.admin, `group: "${user.name}"`)).toEqual(expected);
  const limited = await server.user([
    `ALLOW iam:effective-permissions:read WHERE iam-param:entity-type = "user" AND iam-param:entity-id = "${user.name}";`,
  ]);
  expect(await list(limited, `user: "${user.name}"`)).toEqual(expected);
  for (const who of ['user: "admin"', 'user: "absent"', `group: "${user.name}"`])
    await expect(list(limited, who)).rejects.toMatchObject({ code: "FORBIDDEN" });
});
