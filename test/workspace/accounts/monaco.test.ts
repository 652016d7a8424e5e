import { expect, test } from "vitest";
import { requestPlan } from "../../../server/cli/apply/deploy.js";
import { memoryFileSystem } from "../../../server/workspace/account/file-system.js";
import { accountsBelow } from "../../../server/workspace/account/find-accounts.js";
import { loadAccounts } from "../../../server/workspace/account/load-account.js";
import { diffAccounts } from "../../../server/workspace/analysis/account-diff.js";
import { accountMatrix } from "../../../server/workspace/analysis/account-matrix.js";
import { proveForSubject } from "../../../server/workspace/analysis/account-proof.js";
import { AccountSubjects } from "../../../server/workspace/analysis/subject.js";
import { lintAccount } from "../../../server/workspace/lint/lint-account.js";
import { loadWorkspace } from "../../../server/workspace/pail-yaml/load-workspace.js";
import { accountOf } from "../lint-all.js";

const now = Date.UTC(2026, 0, 1);
const POLICIES = `policies:
  - id: logs
    name: Logs
    level: { type: account }
    policy: |-
      ALLOW storage:buckets:read WHERE storage:bucket-name = "shop_logs";
      ALLOW storage:logs:read;
boundaries:
  - { id: shop, name: Shop, query: 'storage:k8s.namespace.name = "shop";' }
`;
const GROUPS = `groups:
  - id: shop
    name: Shop
    account:
      policies: [Read Spans]
    environments:
      - environment: prod1
        policies:
          - policy: { type: reference, id: logs }
            boundaries: [{ type: reference, id: shop }]
      - environment: test1
        policies: [{ type: reference, id: logs }]
users:
  - { email: shop@example.com, groups: [{ type: reference, id: shop }] }
`;
const FILES = { "iam/policies/policies.yaml": POLICIES, "iam/groups/groups.yaml": GROUPS };

const table = (files, options = {}) =>
  accountMatrix(accountOf(files), { now, by: "group", ...options }).rows.map(({ name, environment, cells }) => [
    name,
    environment,
    ...cells.filter(({ bucket }) => bucket === "shop_logs").map(({ access, condition }) => condition ?? access),
  ]);
const changes = (before, after) =>
  diffAccounts(accountOf(before), accountOf(after), { now })
    .filter(({ verdict }) => verdict !== "equal")
    .map(({ kind, environment, verdict }) => [kind, environment, verdict].filter(Boolean).join(" "));

test("each environment has its own bindings and those of the account, even across folders", () => {
  expect(table(FILES)).toEqual([
    ["Shop", "prod1", 'k8s.namespace.name = "shop"'],
    ["Shop", "test1", "all"],
    ["Shop", "other environments", "none"],
  ]);
  expect(table(FILES, { by: "user", environment: "test1" })).toEqual([["shop@example.com", "test1", "all"]]);
});

test.each([
  ["CRLF", (text: string) => text.replaceAll("\n", "\r\n")],
  [
    "a placeholder in another key",
    (text: string) => text.replace("level: { type: account }", "level: { type: ${LEVEL}, environment: {{ .Env.ID }} }"),
  ],
  ["a merge key", (text: string) => text.replace("    name: Logs\n", "    <<: { name: Logs }\n")],
])("%s changes nothing", (_, rewrite) => {
  expect(table(Object.fromEntries(Object.entries(FILES).map(([name, text]) => [name, rewrite(text)])))).toEqual(
    table(FILES),
  );
});

test("a manifest joins its projects, and two accounts without one stay apart", () => {
  const folders = (files) => accountsBelow(memoryFileSystem(files), ".").map(({ folder }) => folder);
  const two = {
    "a/all.yaml": POLICIES + GROUPS,
    "b/all.yaml": POLICIES + GROUPS,
    "rules.yaml": "groups:\n  - name: alerts",
  };
  expect(folders(two)).toEqual(["a", "b"]);
  expect(folders({ ...two, "manifest.yaml": "projects: [{ name: a }, { name: other, path: b }]" })).toEqual(["."]);
});

test("a YAML file that Terraform reads is no Monaco account", () => {
  const main =
    'resource "dynatrace_iam_policy" "a" { statement_query = yamldecode(file("a.yaml")).policies[0].policy }';
  const files = memoryFileSystem({ "main.tf": main, "a.yaml": POLICIES });
  expect(loadAccounts(files, accountsBelow(files, ".")).map(({ account }) => account.format)).toEqual(["Terraform"]);
});

test("a change is reported only in the environments that it affects", () => {
  const unbounded = GROUPS.replace("boundaries: [{ type: reference, id: shop }]", "");
  expect(changes(FILES, { ...FILES, "iam/groups/groups.yaml": unbounded })).toEqual([
    "group prod1 wider",
    "user prod1 wider",
  ]);
});

test("a change that no group's bindings show is still reported", () => {
  const wider = POLICIES.replace("storage:logs:read", "storage:logs:read, slo:slos:read").replace('"shop";', '"any";');
  expect(changes({ "a.yaml": POLICIES }, { "a.yaml": wider })).toEqual(["policy wider", "boundary unknown"]);
  const withRole = GROUPS.replace("[Read Spans]", "[Read Spans]\n      permissions: [account-user-management]");
  expect(changes(FILES, { ...FILES, "iam/groups/groups.yaml": withRole })).toEqual(["part unknown"]);
});

test("a bucket that only a policy names keeps `cannot` from passing, until pail.yaml declares it", () => {
  const result = (files) => {
    const subject = new AccountSubjects(accountOf(files)).get("group", "Shop", { kind: "environment", id: "test1" });
    return proveForSubject(subject, { expect: "cannot", table: "logs" }, now).result;
  };
  expect(result(FILES)).toBe("unknown");
  expect(result({ ...FILES, "iam/pail.yaml": "buckets: [{ name: shop_logs, table: logs }]" })).toBe("failed");
});

test("pail.yaml supplies a policy that is kept elsewhere, and sets the severity of rules", () => {
  const files = { "all.yaml": POLICIES + GROUPS.replace("Read Spans", "Central") };
  const codes = (files) => [...lintAccount(accountOf(files)).values()].flat().map(({ code }) => code);
  expect(codes(files)).toContain("not-examined");
  expect(codes({ ...files, "pail.yaml": "rules: { not-examined: off }" })).not.toContain("not-examined");
  expect(table(files)[2]).toEqual(["Shop", "other environments", "unknown"]);
  const supplied = {
    "pail.yaml": "policies: [{ name: Central, file: central.policy }]",
    "central.policy": "ALLOW storage:buckets:read, storage:logs:read;",
  };
  expect(table({ ...files, ...supplied })[2]).toEqual(["Shop", "other environments", "all"]);
});

test("the JSON of the IAM API is an account", () => {
  const statementQuery =
    'ALLOW storage:buckets:read WHERE storage:bucket-name = "${bindParam:b}"; ALLOW storage:logs:read;';
  const binding = { policyUuid: "p1", groups: ["g1"], parameters: { b: "shop_logs" } };
  const files = {
    "policies.json": JSON.stringify({ policies: [{ uuid: "p1", name: "Logs", statementQuery }] }),
    "groups.json": JSON.stringify({ items: [{ uuid: "g1", name: "Shop", owner: "LOCAL" }] }),
    "bindings.json": JSON.stringify({ levelType: "environment", levelId: "prod1", policyBindings: [binding] }),
  };
  expect(table(files)).toEqual([["Shop", "prod1", "all"]]);
});

test("a binding for another environment cannot be applied", async () => {
  const workspace = loadWorkspace(
    "groups: [{ name: g, bindings: [{ policy: Read logs, environment: prod }] }]",
    () => undefined,
  );
  // The refusal comes before any request, so no server is needed.
  await expect(requestPlan(undefined as never, workspace, false)).rejects.toThrow(/cannot enforce that binding/);
});
