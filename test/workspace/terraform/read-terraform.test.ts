import { describe, expect, test } from "vitest";
import { memoryFileSystem } from "../../../server/workspace/account/file-system.js";
import { localModuleFolders } from "../../../server/workspace/terraform/read-terraform.js";
import { policy, read, show, showBindings } from "./support.js";

const BASE = `${policy('"ALLOW storage:logs:read;"', "p", 'name = "Logs"')}
resource "dynatrace_iam_group" "g" { name = "blue" }
resource "dynatrace_iam_policy_boundary" "b" {
  name  = "Blue"
  query = "storage:host.name = 'a';"
}
variable "u" {}
`;
const bind = (body: string, level = 'account = "a"', group = "dynatrace_iam_group.g.id") =>
  `resource "dynatrace_iam_policy_bindings_v2" "x" {\n group = ${group}\n ${level}\n ${body}\n}\n`;
const bindId = (id: string, level?: string, group?: string) => bind(`policy { id = ${id} }`, level, group);
const unreadOf = ({ unread }) => unread.map(({ kind, id }) => `${kind} ${id}`);

function bindingsOf(source: string) {
  const account = read({ "main.tf": BASE + source });
  expect([account.findings, account.unread]).toEqual([[], []]);
  return showBindings(account);
}

test("every kind of resource is read", () => {
  const account = read({
    "main.tf": `${BASE}
      resource "dynatrace_iam_user" "ada" {
        email  = "ada@example.com"
        groups = [dynatrace_iam_group.g.id, dynatrace_iam_group.g.id, "uuid-1"]
      }
      resource "dynatrace_iam_service_user" "ci" { name = "ci" }
      resource "dynatrace_policy" "managed" { statement_query = "ALLOW x:y:z;" }
      resource "dynatrace_platform_bucket" "logs" {
        name      = "blue_logs"
        table     = "logs"
        retention = 5 * 7
      }
      resource "dynatrace_iam_policy_bindings" "old" {
        group       = dynatrace_iam_group.g.id
        environment = "abc12345"
        policies    = [dynatrace_iam_policy.p.id, "uuid-2#-#global#-#global"]
      }
      resource "dynatrace_iam_permission" "viewer" { group = dynatrace_iam_group.g.id }
      ${bind(`policy {
        id         = dynatrace_iam_policy.p.uuid
        boundaries = [dynatrace_iam_policy_boundary.b.id]
        parameters = { bucket = dynatrace_platform_bucket.logs.name, days = 7, unset = null }
      }`)}`,
  });
  expect(account).toMatchObject({
    policies: [{ id: "dynatrace_iam_policy.p", name: "Logs" }, { id: "dynatrace_policy.managed" }],
    boundaries: [{ name: "Blue" }],
    groups: [{ name: "blue" }],
    users: [
      { name: "ada@example.com", groups: [{ id: "dynatrace_iam_group.g" }, { uuid: "uuid-1" }] },
      { name: "ci", groups: [] },
    ],
    findings: [],
  });
  expect(account.buckets.map(({ name, table, retentionDays }) => [name, table, retentionDays!].map(show))).toEqual([
    ["blue_logs", "logs", "35"],
  ]);
  expect(showBindings(account)).toEqual([
    "group.g in abc12345: policy.p",
    "group.g in abc12345: uuid uuid-2",
    "group.g in the account: policy.p within policy_boundary.b bucket=blue_logs days=7",
  ]);
  expect(unreadOf(account)).toEqual(["role dynatrace_iam_permission.viewer"]);
});

test("a role permission has an identity that changes with it, unless it is unknown", () => {
  const identities = (name: string) =>
    read({
      "main.tf": `${BASE}resource "dynatrace_iam_permission" "r" {\n group = dynatrace_iam_group.g.id\n name = ${name}\n account = var.u\n}
        resource "dynatrace_iam_group" "h" {\n permissions {\n permission { name = ${name} }\n}\n}`,
    }).unread.map(({ identity }) => identity);
  expect(identities('"tenant-viewer"')).toEqual(identities('"tenant-${"viewer"}"'));
  expect(new Set([...identities('"tenant-viewer"'), ...identities('"tenant-logviewer"')]).size).toBe(4);
  expect(identities("lower(var.u)")).toEqual([undefined, undefined]);
});

describe("a binding finds its policy", () => {
  const ALL =
    'data "dynatrace_iam_policies" "all" { global = true }\nlocals { all = data.dynatrace_iam_policies.all.policies }\n';
  test.each([
    ["data.dynatrace_iam_policy.d.uuid", "name Read Logs"],
    ['[for p in local.all : p.id if p.name == "Read Logs"][0]', "name Read Logs"],
    ['one([for p in local.all : p.id if contains(["Read Logs"], p.name)])', "name Read Logs"],
    ['{ for p in local.all : p.name => p.uuid }["Read Logs"]', "name Read Logs"],
    ['lookup(merge({ for p in local.all : p.name => p.id }, { a = 1 }), "Read Logs", null)', "name Read Logs"],
    ['local.all[index(local.all[*].name, "Read Logs")].id', "name Read Logs"],
    ['element([for p in concat([dynatrace_iam_policy.p], local.all) : p if p["name"] == "Logs"], 0).id', "policy.p"],
    ['split("#-#", dynatrace_iam_policy.p.id)[0]', "policy.p"],
    ["merge(dynatrace_iam_policy.p, { a = 1 }).id", "policy.p"],
    ['[for p in local.all : p.id if startswith(p.name, "Read")][0]', "?"],
    ['[[for p in local.all : p.id if p.name == "Read Logs"], local.all[0].id][1]', "?"],
    ["substr(dynatrace_iam_policy.p.id, 0, 5)", "?"],
    ['dynatrace_iam_policy.p.id == "uuid-1" ? "a" : "b"', "?"],
    ["var.u", "?"],
  ])("%s", (id, expected) => {
    const lookup = 'data "dynatrace_iam_policy" "d" { name = "Read Logs" }\n';
    expect(bindingsOf(ALL + lookup + bindId(id))).toEqual([`group.g in the account: ${expected}`]);
  });

  test("but binding a data source's whole list binds an unknown policy", () => {
    const source = bind('dynamic "policy" {\n for_each = local.all\n content { id = policy.value.id }\n}');
    expect(bindingsOf(ALL + source)).toContain("group.g in the account: ?");
  });
});

test.each([
  "data.dynatrace_iam_group.d.id",
  '[for id, name in data.dynatrace_iam_groups.all.groups : id if name == "red"][0]',
])("a binding finds its group through %s", (group) => {
  const sources = 'data "dynatrace_iam_group" "d" { name = "red" }\ndata "dynatrace_iam_groups" "all" {}\n';
  expect(bindingsOf(sources + bindId('"uuid-1"', undefined, group))).toEqual(["name red in the account: uuid uuid-1"]);
});

test.each([
  ["account = var.u", "the account"],
  ["account = var.u\n environment = null", "the account"],
  ['environment = "abc${1}"', "abc1"],
  ['account = var.u\n environment = ""', "the account"],
  ['environment = ""', "the environment whose id is not set"],
  ["environment = local.id", "local.id"],
  ["environment = var.u.production", "var.u.production"],
  ["environment = lower(var.u)", "dynatrace_iam_policy_bindings_v2.x.environment"],
])("the level of %j is %s", (level, expected) => {
  expect(bindingsOf(`locals { id = lower(var.u) }\n${bindId('"a"', level)}`)).toEqual([
    `group.g in ${expected}: uuid a`,
  ]);
});

test("the ids of the account and of an environment need no value, even in the keys of for_each", () => {
  const source = `variable "DT_ACCOUNT_ID" {}\nvariable "environment_id" { type = string }
    ${bindId(
      '"a"',
      `for_each = { for id in distinct([var.DT_ACCOUNT_ID, var.environment_id, var.environment_id]) : "blue-\${id}" => id }
      environment = each.value == var.DT_ACCOUNT_ID ? null : each.value`,
    )}`;
  expect(bindingsOf(source)).toEqual(["group.g in the account: uuid a", "group.g in var.environment_id: uuid a"]);
});

test("an unknown list or map in a binding leaves the rest of it known", () => {
  const source = bind(`dynamic "policy" {\n for_each = var.u\n content { id = policy.value }\n}
    policy {\n id = "a"\n boundaries = var.u\n parameters = var.u\n}
    dynamic "policy" {\n for_each = { b = 1 }\n iterator = it\n content {\n id = it.key\n parameters = { n = it.value, u = var.u }\n}\n}`);
  expect(bindingsOf(source).map((line) => line.split(": ")[1])).toEqual([
    "?",
    "uuid a within ? ?=?",
    "uuid b n=1 u=‹?›",
  ]);
});

test("an unknown for_each is named, keeps its group, and still gives the literal parts of a policy", () => {
  const account = read({
    "main.tf": BASE + policy('"ALLOW ${each.key};"', "q", "for_each = var.u") + bindId('"a"', "count = var.u"),
  });
  expect(show(account.policies[1].text)).toBe("ALLOW ‹?›;");
  expect(account.bindingSets).toEqual([]);
  expect(account.unread).toMatchObject([
    { kind: "policy", id: "dynatrace_iam_policy.q[*]", reason: "The variable u has no value." },
    { kind: "bindings", group: { id: "dynatrace_iam_group.g" } },
  ]);
});

describe("modules", () => {
  const TEAM = `variable "name" {}\nvariable "policy" {}\nresource "dynatrace_iam_group" "g" { name = var.name }\n${bindId("var.policy.id")}`;
  const call = (source: string, more = "") => `module "m" {\n source = "${source}"\n ${more}\n}\n`;

  test("are expanded, also from a folder beside the root module", () => {
    const main =
      BASE + call("../team", 'for_each = toset(["a", "b"])\n name = each.key\n policy = dynatrace_iam_policy.p');
    const files = { "live/main.tf": main, "team/main.tf": TEAM };
    expect(showBindings(read(files, {}, "live"))).toEqual(
      ["a", "b"].map((key) => `module.m["${key}"].group.g in the account: policy.p`),
    );
    expect(localModuleFolders(memoryFileSystem(files), "live")).toEqual(["team"]);
  });

  test.each([
    ["git::https://example.com/team-access.git", "module"],
    ["acme/iam/dynatrace", "module"],
    ["github.com/acme/access", "module"],
    ["terraform-aws-modules/vpc/aws", "other"],
    ["./missing", "module"],
    ["../outside", "module"],
    ["./", "module"],
  ])("that cannot be read are named: %s", (source, kind) => {
    expect(unreadOf(read({ "main.tf": call(source), "../outside/main.tf": TEAM }))).toEqual([`${kind} module.m`]);
  });

  test("with an unknown for_each make their bindings unread", () => {
    const account = read({
      "main.tf": BASE + call("./team", "for_each = var.u\n name = each.key\n policy = {}"),
      "team/main.tf": TEAM,
    });
    expect(unreadOf(account)).toEqual([
      "group module.m[*].dynatrace_iam_group.g",
      "bindings module.m[*].dynatrace_iam_policy_bindings_v2.x",
    ]);
    expect(account.findings).toEqual([]);
  });
});

test("what the account does not depend on is not evaluated", () => {
  const account = read({
    "main.tf": `${BASE}locals { broken = file("missing") }\nresource "aws_vpc" "x" { count = 1e9 }\nmodule "m" {\n source = "./m"\n count = 1e9\n}`,
    "m/main.tf": 'resource "aws_vpc" "x" {}',
  });
  expect([account.policies.length, account.findings, account.unread]).toEqual([1, [], []]);
});

test("OpenTofu's files replace Terraform's, and can switch a resource off", () => {
  const disabled = policy('"off"', "q", "lifecycle { enabled = false }");
  const { policies } = read({
    "main.tf": policy('"terraform"'),
    "main.tofu": policy('"tofu"') + disabled,
    ".hidden.tf": "{",
  });
  expect(policies.map(({ text }) => show(text))).toEqual(["tofu"]);
});

test("a .tf.json file has nested and dynamic blocks", () => {
  const dynamic = { policy: { for_each: ["b"], iterator: "it", content: { id: "${it.value}" } } };
  const body = {
    group: "${dynatrace_iam_group.g.id}",
    account: "a",
    policy: [{ id: "a", parameters: { policy: "x" } }],
    dynamic,
  };
  const account = read({
    "main.tf": BASE,
    "a.tf.json": JSON.stringify({ resource: { dynatrace_iam_policy_bindings_v2: { x: body } } }),
  });
  expect(showBindings(account)).toEqual(["group.g in the account: uuid a policy=x", "group.g in the account: uuid b"]);
});

test("a file of values that is not loaded, or is missing, is named", () => {
  const files = { "main.tf": BASE, "production.tfvars": "u = 1" };
  expect(unreadOf(read(files))).toEqual(["other production.tfvars"]);
  expect(unreadOf(read(files, { varFiles: ["production.tfvars"] }))).toEqual([]);
  expect(unreadOf(read(files, { varFiles: ["typo.tfvars"] }))).toEqual(["module typo.tfvars"]);
});

test.each([
  [bindId("⟦dynatrace_iam_policy.typo⟧.id"), "unknown-name", "dynatrace_iam_policy.typo is not declared."],
  [
    policy('"a"', "q", "for_each = { a = 1 }") + bindId('⟦dynatrace_iam_policy.q["b"]⟧.id'),
    "unknown-name",
    'This object has no key "b".',
  ],
  [policy("⟦var.typo⟧", "q"), "unknown-name", "var.typo is not declared."],
  [policy('⟦file("typo.txt")⟧', "q"), "unknown-name", "There is no file typo.txt."],
  [policy('"a ⟦${bindParam:x}⟧"', "q"), "unescaped-placeholder", /Write \$\$\{bindParam:x\}/],
  [policy('"a"', "q", 'for_each = ⟦["a"]⟧'), "host-syntax", /a map or a set of strings for for_each/],
  [
    `locals { a = "x\${⟦local.a⟧}" }\n${policy("local.a", "q")}`,
    "host-syntax",
    "The value of local.a depends on itself.",
  ],
  [
    `variable "n" {\n type = number\n default = ⟦"a"⟧\n}\n${policy("var.n", "q")}`,
    "host-syntax",
    /does not have the type of var.n/,
  ],
  ['⟦resource "dynatrace_iam_policy" "q"⟧ {}', "host-syntax", "The argument statement_query is required."],
  ['⟦resource "dynatrace_iam_group" "g"⟧ {}', "host-syntax", /already declared/],
  ["locals { a = [1⟦ ⟧2] }", "host-syntax", 'Expected "]" here.'],
])("an error is reported where it is, and hides nothing else: %j", (marked, code, message) => {
  const { findings, policies } = read({ "main.tf": BASE, "more.tf": marked.replace(/[⟦⟧]/g, "") });
  const span = { start: marked.indexOf("⟦"), end: marked.indexOf("⟧") - 1 };
  expect(findings).toEqual(
    [{ code, severity: "error", file: "more.tf", span, message: expect.stringMatching(message) }].map((finding) =>
      typeof message === "string" ? { ...finding, message } : finding,
    ),
  );
  expect(show(policies[0].text)).toBe("ALLOW storage:logs:read;");
});

test("a file with a syntax error is unread, and what it may declare is not called missing", () => {
  const account = read({ "main.tf": policy("local.a"), "locals.tf": "locals {{" });
  expect(unreadOf(account)).toEqual(["module locals.tf"]);
  expect(account.findings.map(({ file }) => file)).toEqual(["locals.tf"]);
});
