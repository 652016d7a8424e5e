/** What `pail apply` proves about the objects that stay on the server without `--prune`. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { requestApply, requestPlan } from "../../server/cli/apply/deploy.js";
import { findTestsAtRisk } from "../../server/cli/apply/plan-text.js";
import { userAccess } from "../../server/policy/analysis/access-model.js";
import { prove } from "../../server/policy/analysis/prove.js";
import { expand, loadTestWorkspace } from "../policy/analysis/worlds.js";
import { runPail, scratchFolder } from "../support/process.js";
import { seeded } from "../support/seeded.js";
import { clientFor, startTestServer, type TestServer, useServer } from "../support/server.js";

const server = useServer();

const AUDIT = 'ALLOW @buckets WHERE @bucket = "audit";';
const LOGS = "ALLOW @logs;";
const BUCKETS = [{ name: "audit", table: "logs" }];

/** `groups` maps each group to the texts of its policies, and `users` maps each user to their groups. */
function workspaceFiles({ groups = {}, users = {}, ...rest }: any) {
  const files: Record<string, string> = {};
  const bindingsOf = (group: string) =>
    groups[group].map((text: string, index: number) => {
      files[`${group}${index}.policy`] = expand(text);
      return { policy: `${group}${index}.policy` };
    });
  const content = {
    buckets: BUCKETS,
    groups: Object.keys(groups).map((name) => ({ name, bindings: bindingsOf(name) })),
    users: Object.keys(users).map((name) => ({ name, groups: users[name] })),
    ...rest,
  };
  return { content, files };
}

function workspace(parts: object) {
  const { content, files } = workspaceFiles(parts);
  return loadTestWorkspace(content, files);
}

const reset = (parts: object, { admin }: TestServer = server) =>
  requestApply(admin, workspace(parts), { prune: true, confirmDataLoss: true });
const newAccess = async (parts: object, { admin }: TestServer = server) =>
  (await requestPlan(admin, workspace(parts), false)).extraAccess.filter(({ isNew }) => isNew);

const BEFORE_MOVE = { groups: { old: [AUDIT], new: [LOGS] }, users: { dana: ["old"] } };
const AFTER_MOVE = { ...BEFORE_MOVE, users: { dana: ["new"] } };

test("pail apply refuses a move between groups that opens a bucket, shows it, and names the ways out", async () => {
  await reset(BEFORE_MOVE);
  const tests = [{ name: "Dana stays out", user: "dana", cannot: [{ bucket: "audit" }] }];
  const { content, files } = workspaceFiles({ ...AFTER_MOVE, tests });
  const folder = scratchFolder();
  for (const [name, text] of Object.entries({ ...files, "pail.yaml": JSON.stringify(content) }))
    writeFileSync(join(folder, name), text);
  const apply = (...flags: string[]) =>
    runPail(["apply", folder, ...flags], { env: { PAIL_URL: server.url, PAIL_TOKEN: server.admin.token } });
  const groups = async () => (await server.admin.run('{ user(name: "dana") { groups { name } } }')).user.groups;

  expect(await apply()).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(
      /"dana", the server will allow reading a record in the bucket audit.*Dana stays out/s,
    ),
    stderr: expect.stringMatching(/--prune.*--accept-extra-access/),
  });
  await expect(requestApply(server.admin, workspace(AFTER_MOVE))).rejects.toThrow(/bucket audit.*acceptExtraAccess/);
  expect(await groups()).toEqual([{ name: "old" }]);
  expect((await apply("--accept-extra-access")).status).toBe(0);
  expect(await groups()).toHaveLength(2);
});

const READER = { readers: [AUDIT + LOGS] };
const CARDS = [{ name: "cards", fields: ["card"] }];

test.each([
  ["a binding", { groups: { team: ["ALLOW @events;", AUDIT] } }, { groups: { team: [LOGS] } }, "team"],
  [
    "a group",
    { groups: { old: [AUDIT] }, users: { dana: ["old"] } },
    { groups: { new: [LOGS] }, users: { dana: ["new"] } },
    "dana",
  ],
  ["a user", { groups: { readers: [] }, users: { gone: ["readers"] } }, { groups: READER }, "gone"],
  ["a membership that opens a future bucket", { ...BEFORE_MOVE, buckets: [] }, { ...AFTER_MOVE, buckets: [] }, "dana"],
  ["a bucket", {}, { groups: READER, buckets: [] }, "readers"],
  [
    "a membership that reveals a field",
    { fieldsets: CARDS, groups: { ...READER, old: ["ALLOW @fieldsets;"] }, users: { dana: ["old"] } },
    { fieldsets: CARDS, groups: { ...READER, old: ["ALLOW @fieldsets;"] }, users: { dana: ["readers"] } },
    "dana",
  ],
  [
    "a membership that gains a permission to write",
    { groups: { old: [] }, users: { dana: ["old"] } },
    { groups: { old: ['ALLOW @write WHERE @ctx = "a";'] }, users: { dana: [] } },
    "dana",
  ],
])("the proof covers %s that stays", async (_, before, after, name) => {
  await reset(before);
  expect(await newAccess(after)).toMatchObject([{ name, example: expect.anything() }]);
  expect((await requestPlan(server.admin, workspace(after), true)).extraAccess).toEqual([]);
});

test("a new bucket is not new access for someone whose policies already cover it, but the plan shows it", async () => {
  await reset({ groups: READER, buckets: [] });
  expect((await requestPlan(server.admin, workspace({}), false)).extraAccess).toMatchObject([
    { name: "readers", isNew: false, example: { bucket: "audit" } },
  ]);
});

test("the proof is for the state that is applied, and accepting covers only the findings that were shown", async () => {
  await reset({ ...BEFORE_MOVE, users: { dana: [] } });
  const { digest, extraAccess } = await requestPlan(server.admin, workspace(AFTER_MOVE), false);
  expect(extraAccess).toEqual([]);
  await server.admin.run('mutation { addUserToGroup(user: "dana", group: "old") { id } }');
  await expect(requestApply(server.admin, workspace(AFTER_MOVE), { digest, acceptExtraAccess: true })).rejects.toThrow(
    "The server has changed",
  );
});

test("a workspace that is not valid fails with the error of its step", async () => {
  await reset(BEFORE_MOVE);
  const input = { policies: [{ name: "bad", statements: "ALLOW" }], bindings: [{ group: "old", policy: "bad" }] };
  expect(
    await server.admin.refusal("mutation($input: WorkspaceInput!) { applyWorkspace(input: $input) { digest } }", {
      input,
    }),
  ).toMatchObject({ code: "INVALID_POLICY" });
});

test("with single sign-on it covers every combination of groups", async () => {
  // The provider is never contacted, because no request carries one of its tokens.
  const withSignOn = await startTestServer({ oidc: { issuer: server.url, audience: "pail" } });
  onTestFinished(withSignOn.close);
  for (const each of [server, withSignOn]) await reset({ groups: { old: [AUDIT] } }, each);
  expect(await newAccess({ groups: { new: [LOGS] } })).toEqual([]);
  expect(await newAccess({ groups: { new: [LOGS] } }, withSignOn)).toMatchObject([
    { kind: "sign-on", message: expect.stringMatching(/(?=.*"old")(?=.*"new").*bucket audit/) },
  ]);
  expect(await newAccess({ groups: { new: [AUDIT + LOGS] } }, withSignOn)).toEqual([]);
});

test("a proof that runs out of work refuses the plan, unless it prunes", async () => {
  const limited = await startTestServer({ limits: { applyProofSteps: 40_000 } });
  onTestFinished(limited.close);
  await reset({ groups: { old: [] } }, limited);
  const harmless = { groups: { new: [LOGS] } };
  expect((await newAccess(harmless, limited))[0]).toMatchObject({ example: null });
  await expect(requestApply(limited.admin, workspace(harmless))).rejects.toThrow("applyProofSteps");
  await reset(harmless, limited);
});

const statements = fc.subarray(
  [
    AUDIT,
    'ALLOW @buckets WHERE @bucket = "shop";',
    "ALLOW @buckets;",
    'DENY @buckets WHERE @bucket = "audit";',
    LOGS,
    'ALLOW @logs WHERE @ctx = "a";',
    'ALLOW @logs WHERE @ctx = "b" AND global:userGroup = "two";',
    "ALLOW @fieldsets;",
  ],
  { minLength: 1, maxLength: 3 },
);
const policies = fc.array(
  statements.map((some) => some.join("\n")),
  { minLength: 1, maxLength: 2 },
);
const randomParts = fc
  .record({
    buckets: fc.subarray(["audit", "shop"].map((name) => ({ name, table: "logs" }))),
    fieldsets: fc.subarray(CARDS),
    groups: fc.record({ one: policies, two: policies }, { requiredKeys: ["one"] }),
    dana: fc.subarray(["one", "two"], { minLength: 1 }),
  })
  .map(({ dana, ...parts }) => ({ ...parts, users: { dana: dana.filter((group) => group in parts.groups) } }));

/** Stores a record for each security context in each bucket, and lists what Dana really reads of them. */
async function readByDana(round: number): Promise<string[]> {
  const records = ["a", "b", "c"].map((context) => ({ round, "dt.security_context": context, card: 1 }));
  for (const { name } of (await server.admin.run('{ buckets(table: "logs") { name } }')).buckets)
    await server.admin.ingest("logs", records, name);
  const { data, errors } = await clientFor(server.url, server.admin.token, { "pail-act-as": "dana" }).send(
    `{ records(table: "logs", filter: { field: "round", equals: ${round} }) { nodes { bucket fields } } }`,
  );
  if (errors) expect(errors[0].extensions.code).toBe("FORBIDDEN");
  return (data?.records?.nodes ?? []).flatMap(({ bucket, fields }: any) =>
    ["round", "card"]
      .filter((field) => field in fields)
      .map((field) => `${bucket} ${fields["dt.security_context"]} ${field}`),
  );
}

test("after any accepted apply, a passing `cannot` holds on the server, or the plan said that it may not", async () => {
  const seen = new Set<string>();
  let round = 0;
  const property = fc.asyncProperty(randomParts, randomParts, fc.boolean(), async (before, after, withNewBuckets) => {
    await reset({ ...before, buckets: [...new Set([...before.buckets, ...(withNewBuckets ? [] : after.buckets)])] });
    const readBefore = await readByDana(round++);
    const next = workspace({ ...after, tests: [{ name: "Dana", user: "dana", cannot: [{ table: "logs" }] }] });
    const plan = await requestPlan(server.admin, next, false);
    const isRefused = await requestApply(server.admin, next).then(
      () => false,
      () => true,
    );
    expect(isRefused).toBe(plan.extraAccess.some(({ isNew }) => isNew));
    expect(plan.extraAccess.filter(({ example }) => !example)).toEqual([]);
    if (isRefused) await requestApply(server.admin, next, { acceptExtraAccess: true, digest: plan.digest });

    const brokenAssertions = (await readByDana(round++)).filter((read) => {
      const [bucket, context, field] = read.split(" ");
      // A workspace cannot name a bucket that it lacks, but it says that nobody reads one.
      if (!next.storage.buckets.some(({ name }) => name === bucket)) return true;
      const assertion = { expect: "cannot", table: "logs", bucket, field, record: { "dt.security_context": context } };
      return prove(userAccess(next, "dana"), next.storage, assertion as any, Date.now()).result === "passed";
    });
    const finding = plan.extraAccess.find(({ name }) => name === "dana");
    if (brokenAssertions.length > 0) expect(findTestsAtRisk(plan, next.tests)).toEqual(["Dana"]);
    if (!withNewBuckets && brokenAssertions.some((read) => !readBefore.includes(read)))
      expect(finding?.isNew).toBe(true);
    seen.add(brokenAssertions.length === 0 ? "holds" : finding?.isNew ? "refused" : "reported");
  });
  await fc.assert(property, { ...seeded(12, 20), endOnFailure: true });
  expect([...seen].sort()).toEqual(["holds", "refused", "reported"]);
}, 300_000);
