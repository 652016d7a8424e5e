import { expect, test } from "vitest";
import { until } from "../support/process.js";
import { useServer } from "../support/server.js";

const server = useServer();
const READ_LOGS = "ALLOW storage:buckets:read; ALLOW storage:logs:read";
const COUNT = '{ records(table: "logs") { totalCount } }';

test("a policy with errors is never stored, and all its errors come back at once", async () => {
  const statements = "ALLOW storage:log:read;\nALLOW storage:logs:read WHERE storage:host.name == 'a';";
  const error = await server.create("Policy", { name: "bad", statements }).catch((thrown) => thrown);
  expect(error.code).toBe("INVALID_POLICY");
  expect(error.diagnostics.filter(({ severity }: any) => severity === "ERROR").map(({ line }: any) => line)).toEqual([
    1, 2,
  ]);
  expect((await server.admin.run('{ policy(name: "bad") { id } }')).policy).toBeNull();
  const { validatePolicy } = await server.admin.run(
    "query($statements: String!) { validatePolicy(statements: $statements) { code line column } }",
    { statements },
  );
  expect(error.diagnostics).toMatchObject(validatePolicy);
  await expect(
    server.create("Boundary", { name: "bad", conditions: 'storage:host.name < "a";' }),
  ).rejects.toMatchObject({ code: "INVALID_POLICY" });
  await expect(
    server.create("Policy", { name: "bad", statements: `${READ_LOGS} WHERE storage:host.name = "\${var.host}";` }),
  ).rejects.toMatchObject({ code: "INVALID_POLICY" });
});

test("an edit, an unbinding and a leaving each hold from the next request", async () => {
  const { admin } = server;
  await admin.ingest("logs", [{ "host.name": "a" }, { "host.name": "b" }]);
  await server.create("Policy", { name: "edited", statements: `${READ_LOGS};` });
  const user = await server.user([{ policy: "edited" }]);
  const count = async () => (await user.send(COUNT)).data?.records.totalCount;
  expect(await count()).toBe(2);
  const edit =
    'mutation($statements: String) { updatePolicy(name: "edited", version: 1, input: { statements: $statements }) { version } }';
  await admin.run(edit, { statements: `${READ_LOGS} WHERE storage:host.name = "a";` });
  expect(await count()).toBe(1);
  expect(await admin.refusal(edit, { statements: `${READ_LOGS};` })).toMatchObject({ code: "CONFLICT" });
  await admin.run(`mutation { removeUserFromGroup(user: "${user.name}", group: "${user.name}") { id } }`);
  expect(await count()).toBeUndefined();
  await admin.run(`mutation { updateUser(name: "${user.name}", input: { groups: ["${user.name}"] }) { id } }`);
  expect(await count()).toBe(1);
  expect(await admin.refusal('mutation { deletePolicy(name: "edited") }')).toMatchObject({ code: "CONFLICT" });
  await admin.run(`mutation { unbindPolicy(id: "${user.bindingIds[0]}") deletePolicy(name: "edited") }`);
  expect(await user.refusal(COUNT)).toMatchObject({
    code: "FORBIDDEN",
    missingPermissions: ["storage:buckets:read", "storage:logs:read"],
  });
});

test("a predefined policy cannot be edited or deleted, nor its name taken", async () => {
  for (const field of [
    'updatePolicy(name: "Read logs", version: 1, input: { description: "x" }) { id }',
    'deletePolicy(name: "Read logs")',
  ]) {
    expect(await server.admin.refusal(`mutation { ${field} }`)).toMatchObject({
      code: "BAD_USER_INPUT",
      message: expect.stringContaining("predefined"),
    });
  }
  await expect(server.create("Policy", { name: "Read logs", statements: `${READ_LOGS};` })).rejects.toMatchObject({
    code: "CONFLICT",
  });
});

test("a template is bound twice with other parameters, and no edit may leave a binding unfit", async () => {
  const { admin } = server;
  await admin.ingest("events", [{ "event.kind": "a" }, { "event.kind": "b" }, { "event.kind": "c" }]);
  const statements =
    'ALLOW storage:buckets:read; ALLOW storage:events:read WHERE storage:event.kind = "${bindParam:kind}";';
  expect(await server.create("Policy", { name: "template", statements }, "parameters")).toEqual({
    parameters: ["kind"],
  });
  const user = await server.user(["a", "b"].map((kind) => ({ policy: "template", parameters: { kind } })));
  expect(await user.fields("events")).toEqual([{ "event.kind": "a" }, { "event.kind": "b" }]);
  for (const [parameters, code] of [
    [undefined, "BAD_USER_INPUT"],
    [{ kind: "c", more: "d" }, "BAD_USER_INPUT"],
    [{ kind: 1 }, "BAD_USER_INPUT"],
    [{ kind: "a" }, "CONFLICT"],
  ] as const) {
    await expect(server.bind(user.name, { policy: "template", parameters })).rejects.toMatchObject({ code });
  }
  const edit =
    'mutation($statements: String) { updatePolicy(name: "template", version: 1, input: { statements: $statements }) { id } }';
  expect((await admin.refusal(edit, { statements: statements.replace("kind}", "other}") })).message).toMatch(
    /"other" is missing.*"kind" is unused/,
  );
  await admin.run(
    `mutation { updateBinding(id: "${user.bindingIds[0]}", input: { parameters: { kind: "c" } }) { id } }`,
  );
  expect(await user.fields("events")).toEqual([{ "event.kind": "b" }, { "event.kind": "c" }]);
});

test("a boundary has its life cycle, and its binding reports what it leaves open", async () => {
  const { admin } = server;
  await admin.ingest("spans", [{ "host.name": "a" }, { "host.name": "b" }]);
  await server.create("Boundary", { name: "hosts", conditions: 'storage:host.name = "a";' });
  const user = await server.user(["ALLOW storage:buckets:read, storage:spans:read, storage:entities:read;"]);
  const bound = (boundaries: string) =>
    admin.run(
      `mutation { updateBinding(id: "${user.bindingIds[0]}", input: { boundaries: ${boundaries} }) { unrestrictedPermissions } }`,
    );
  expect((await bound('["hosts"]')).updateBinding.unrestrictedPermissions).toEqual([
    "storage:buckets:read",
    "storage:entities:read",
  ]);
  await bound("null");
  expect(await user.fields("spans")).toEqual([{ "host.name": "a" }]);
  const edit =
    'mutation($conditions: String) { updateBoundary(name: "hosts", version: 1, input: { conditions: $conditions }) { id } }';
  expect((await admin.refusal(edit, { conditions: 'storage:host.name = "${bindParam:host}";' })).message).toMatch(
    /"host" is missing/,
  );
  await admin.run(edit, { conditions: 'storage:host.name = "b";' });
  expect(await user.fields("spans")).toEqual([{ "host.name": "b" }]);
  expect(await admin.refusal('mutation { deleteBoundary(name: "hosts") }')).toMatchObject({ code: "CONFLICT" });
  await bound("[]");
  await admin.run('mutation { deleteBoundary(name: "hosts") }');
  expect(await user.fields("spans")).toHaveLength(2);
});

test("a time condition takes effect at its moment, with no change in between", async () => {
  const user = await server.user();
  const moment = Date.now() + 4000;
  await server.bind(user.name, {
    statements: `${READ_LOGS} WHERE global:date-time < "${new Date(moment).toISOString()}";`,
  });
  await until("access ends", async () => {
    const asked = Date.now();
    const allowed = !(await user.send(COUNT)).errors;
    // The decision fell somewhere between the two readings of the clock.
    expect(allowed ? asked < moment : Date.now() >= moment).toBe(true);
    return !allowed;
  });
});

test("binding can be delegated for one policy and one group, by name or by id", async () => {
  const group = await server.create("Group", { name: "delegated" });
  const lead = await server.user([
    `ALLOW iam:bindings:read, iam:bindings:write WHERE iam:policyUuid = "Read logs" AND iam:boundGroup = "${group.id}";`,
  ]);
  const bind = (policy: string, to: string) =>
    `mutation { bindPolicy(input: { policy: "${policy}", group: "${to}" }) { id } }`;
  const { id } = (await lead.run(bind("Read logs", "delegated"))).bindPolicy;
  for (const query of [
    bind("Read all data", "delegated"),
    bind("Read logs", "admins"),
    bind("Read logs", "no such group"),
    `mutation { unbindPolicy(id: "${lead.bindingIds[0]}") }`,
  ]) {
    expect(await lead.refusal(query)).toMatchObject({ code: "FORBIDDEN" });
  }
  expect((await lead.run("{ bindings { id } }")).bindings).toEqual([{ id }]);
  expect(await lead.refusal("{ planWorkspace(input: {}) { digest } }")).toMatchObject({ code: "FORBIDDEN" });
  expect(await lead.run(`mutation { unbindPolicy(id: "${id}") }`)).toEqual({ unbindPolicy: true });
});
