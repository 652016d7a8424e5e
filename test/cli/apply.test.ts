import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { ROOT, runPail, scratchFolder } from "../support/process.js";
import { type Client, daysAgo, startTestServer } from "../support/server.js";

const pail = (client: Client, ...args: string[]) =>
  runPail(args, { env: { PAIL_URL: client.url, PAIL_TOKEN: client.token } });

async function setUp() {
  const server = await startTestServer();
  onTestFinished(server.close);
  const folder = join(scratchFolder(), "workspace");
  cpSync(join(ROOT, "examples/demo"), folder, { recursive: true });
  const edit = (file: string, from: string | RegExp, to: string) =>
    writeFileSync(
      join(folder, file),
      readFileSync(join(folder, file), "utf8").replaceAll(from, () => to),
    );
  const apply = (...flags: string[]) => pail(server.admin, "apply", folder, ...flags);
  const names = async (field: string) =>
    (await server.admin.run(`{ list: ${field} { name } }`)).list.map(({ name }: any) => name);
  return { server, folder, edit, apply, names };
}

test("a dry run changes nothing, a run does all, and a second run nothing", async () => {
  const { server, edit, apply, names } = await setUp();
  expect((await apply("--dry-run")).stdout).toMatch(/^\+ bucket checkout_logs\n {4}logs, 90 days$/m);
  expect(await names("users")).toEqual(["admin"]);
  expect(await apply("--prune")).toMatchObject({ status: 0, stderr: "Applied.\n" });
  expect(await names("users")).toEqual(["admin", "checkout-dev", "on-call-engineer", "payments-dev", "search-dev"]);
  const changes = () =>
    server.admin.fields("dt.system.events", 'filter: { field: "event.kind", equals: "AUDIT_EVENT" }');
  const before = await changes();
  edit("policies/team.policy", "\n", "\r\n");
  expect(await apply("--prune")).toMatchObject({ status: 0, stdout: "No changes.\n" });
  expect(await changes()).toEqual(before);
});

test("it removes only with --prune, and destroys records only when confirmed", async () => {
  const { server, edit, apply, names } = await setUp();
  await apply();
  await server.bucket("by_hand");
  await server.user([{ policy: "Read logs" }], "by-hand");
  await server.admin.run('mutation { addUserToGroup(user: "search-dev", group: "payments") { id } }');
  expect((await apply()).stdout).toMatch(/^No changes[\s\S]*membership search-dev in payments[\s\S]*bucket by_hand/);
  expect(await apply("--prune")).toMatchObject({ status: 1, stderr: expect.stringContaining("--confirm-data-loss") });
  expect(await names("users")).toContain("by-hand");
  expect((await apply("--prune", "--confirm-data-loss")).status).toBe(0);
  expect([...(await names("buckets")), ...(await names("users")), ...(await names("groups"))].join()).not.toContain(
    "hand",
  );
  expect((await server.admin.run('{ user(name: "search-dev") { groups { name } } }')).user.groups).toEqual([
    { name: "search" },
  ]);

  await server.admin.ingest("logs", [{ timestamp: daysAgo(60) }], "checkout_logs");
  edit("pail.yaml", "retentionDays: 90", "retentionDays: 30");
  expect(await apply()).toMatchObject({
    status: 1,
    stdout: expect.stringContaining("(destroys records)\n    retentionDays: 90 → 30"),
  });
  const shorter =
    'mutation { applyWorkspace(input: { buckets: [{ name: "checkout_logs", table: "logs" }] }) { digest } }';
  expect((await server.admin.refusal(shorter)).message).toContain("confirmDataLoss");
  expect(await server.admin.fields("logs")).toHaveLength(1);
});

test("a renamed parameter changes a policy and its bindings together, and an edited binding replaces the old one", async () => {
  const { server, edit, apply } = await setUp();
  await apply();
  edit("policies/team.policy", "bindParam:team", "bindParam:owner");
  edit("pail.yaml", "{ team:", "{ owner:");
  expect((await apply()).stdout).toContain("0 to create, 4 to update, 0 to delete.");
  expect((await server.admin.run('{ bindings(group: "search") { parameters } }')).bindings).toEqual([
    { parameters: { owner: "search" } },
  ]);
});

test("a step that is refused undoes all the others", async () => {
  const { server, folder, names } = await setUp();
  const most = await server.user([{ policy: "Manage environment" }, "DENY iam:bindings:write;"]);
  expect(await pail(most, "apply", folder)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/Cannot create the binding.*nothing was applied.*iam:bindings:write/),
  });
  expect(await names("buckets")).not.toContain("checkout_logs");
  const reader = await server.user([{ policy: "Read all data" }]);
  for (const args of [
    ["apply", folder, "--dry-run"],
    ["export", join(folder, "out")],
  ]) {
    expect(await pail(reader, ...args)).toMatchObject({
      status: 1,
      stdout: "",
      stderr: expect.stringContaining("storage:bucket-definitions:read"),
    });
  }
  const stale =
    'mutation { applyWorkspace(input: { groups: [{ name: "new" }] }, digest: "of another plan") { digest } }';
  expect(await server.admin.refusal(stale)).toMatchObject({ code: "CONFLICT" });
});

test("an export is a workspace that changes nothing here, and makes another server the same", async () => {
  const { server, folder, apply } = await setUp();
  await apply();
  for (const name of ["../../escape", "Team", "012", "a: b #c"])
    await server.create("Policy", {
      name,
      description: "yes",
      statements: 'ALLOW storage:entities:read WHERE storage:dt.security_context IN ("${bindParam:x}");',
    });
  await server.user(
    [
      { policy: "012", parameters: { x: ["007", "true"] } },
      { policy: "../../escape", parameters: { x: "1e3" } },
    ],
    "null",
  );
  await server.admin.run(
    'mutation { setRoutes(table: "spans", routes: [{ when: { or: [{ field: "a", equals: "007" }, { field: "b", gt: 7 }] }, securityContext: "007" }]) { table } }',
  );
  const out = join(folder, "exported");
  expect(await pail(server.admin, "export", out)).toMatchObject({ status: 0, stderr: "" });
  expect(readdirSync(join(out, "policies"))).toEqual(
    expect.arrayContaining(["escape.policy", "team.policy", "team-2.policy"]),
  );
  expect(await pail(server.admin, "export", out)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("--force"),
  });
  expect(await pail(server.admin, "apply", out, "--prune")).toMatchObject({ status: 0, stdout: "No changes.\n" });

  const other = await startTestServer();
  onTestFinished(other.close);
  expect((await pail(other.admin, "apply", out)).status).toBe(0);
  const setUpOf = ({ admin }: typeof other) =>
    admin.run(
      `{ environmentId routes { when securityContext } effectivePermissions(user: "null") { text } policies { name description statements } }`,
    );
  const [here, there] = [await setUpOf(server), await setUpOf(other)];
  for (const each of [here, there]) each.effectivePermissions.sort((a: any, b: any) => a.text.localeCompare(b.text));
  expect(there).toEqual(here);
});
