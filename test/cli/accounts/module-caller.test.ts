/** What the commands print for an account whose bindings are the arguments of a module. */
import { expect, test } from "vitest";
import { folderWith } from "../analysis/folder.js";

const MODULE = `variable "statements" {}
variable "bindings" {
  type = list(object({ policy = string, parameters = optional(map(string)) }))
}
resource "dynatrace_iam_group" "this" { name = "blue" }
resource "dynatrace_iam_policy" "this" {
  for_each        = var.statements
  name            = each.key
  statement_query = each.value
}
resource "dynatrace_iam_policy_bindings_v2" "this" {
  group = dynatrace_iam_group.this.id
  dynamic "policy" {
    for_each = var.bindings
    content {
      id         = dynatrace_iam_policy.this[policy.value.policy].id
      parameters = policy.value.parameters
    }
  }
}`;
const TEAM = 'ALLOW storage:logs:read WHERE storage:k8s.namespace.name = \\"$${bindParam:team}\\";';
const SETTINGS = "ALLOW settings:objects:read;";

const account = ({
  team = TEAM,
  other = SETTINGS,
  parameters = 'parameters = { team = "blue" }',
  module = MODULE,
}) => ({
  "iam/main.tf": module,
  "main.tf": `module "iam" {
  source     = "./iam"
  statements = { team = "${team}", other = "${other}" }
  bindings = [
    { policy = "other" },
    {
      policy = "team"
      ${parameters}
    },
  ]
}`,
});

const mergingModule = MODULE.replace("policy.value.parameters", "merge(local.common, policy.value.parameters)").concat(
  '\nlocals { common = { area = "all" } }',
);

test.each([
  ["the parameters that the caller gives", { parameters: 'parameters = { zone = "a" }' }, "main.tf:8:22"],
  ["the caller's binding if it has no parameters", { parameters: "" }, "main.tf:7:17"],
  [
    "the caller's parameters rather than those that the module adds",
    { parameters: 'parameters = { zone = "a" }', module: mergingModule },
    "main.tf:8:22",
  ],
  [
    "the module if it passes no parameters on",
    { module: MODULE.replace(/ +parameters = policy.*\n/, "") },
    "iam/main.tf:16:20",
  ],
  [
    "the module rather than a sensitive value",
    { parameters: 'parameters = { zone = sensitive("a") }' },
    "iam/main.tf:16:20",
  ],
])("a missing parameter is reported at %s", async (_, options, place) => {
  const { stdout } = await folderWith(account(options)).pail("check .");
  expect(stdout.match(/^(\S+): warning: .*\[missing-parameter\]$/m)?.[1]).toBe(place);
});

test.each([
  ["lacks a parameter", { parameters: "" }, "2 policies", "main.tf:7: the binding of team"],
  ["has a policy with an error", { other: "ALLOW;" }, "1 of 2 policies", 'the policy "other"'],
])("check and access give the same summary if a binding %s", async (_, options, policies, part) => {
  const { pail } = folderWith(account(options));
  for (const command of ["check .", "access ."]) {
    const { stdout, stderr } = await pail(command);
    expect(stdout + stderr).toContain(`Examined ${policies}, 0 boundaries and 1 of 2 bindings.\nNot examined`);
    expect((stdout + stderr).split("Not examined")[1]).toContain(part);
  }
});

test("diff prints an example once, with each permission that causes it", async () => {
  const { pail, commit, write } = folderWith(account({ team: SETTINGS, parameters: "" }));
  commit();
  write(account({ team: "ALLOW storage:buckets:read, storage:logs:read;", parameters: "" }));
  expect((await pail("diff main")).stdout.match(/^ +(\+ gains|now allowed).*/gm)).toEqual([
    "  + gains reading a record in the bucket default_logs (logs)",
    "      now allowed by main.tf:3, bound to blue: ALLOW storage:buckets:read;",
    "      now allowed by main.tf:3, bound to blue: ALLOW storage:logs:read;",
  ]);
  const { gained } = JSON.parse((await pail("diff main --format json")).stdout);
  expect(gained.map(({ permission }) => permission)).toEqual(["storage:buckets:read", "storage:logs:read"]);
});

test("access lists what nobody can read in a sentence, which mentions columns only below a table", async () => {
  expect((await folderWith(account({})).pail("access .")).stdout).toMatch(
    /^No group can read entities, smartscape, files or any of \d+ built-in buckets\.$/m,
  );
  expect((await folderWith(account({ other: "ALLOW storage:buckets:read;" })).pail("access .")).stdout).toMatch(
    /^No group can read .* or any of \d+ built-in buckets that have no column above\.$/m,
  );
});
