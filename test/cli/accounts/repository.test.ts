/** The command line in a repository that holds Terraform, with no set-up. */
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith } from "../analysis/folder.js";

const MODULE = `variable "statements" {}
variable "environment" {}
resource "dynatrace_iam_group" "this" { name = "blue" }
resource "dynatrace_iam_policy" "this" {
  name            = "blue"
  statement_query = var.statements
}
resource "dynatrace_iam_policy_bindings_v2" "this" {
  group       = dynatrace_iam_group.this.id
  environment = var.environment
  policy { id = dynatrace_iam_policy.this.id }
}`;
const ROOT = `variable "statements" {}
variable "environment" { default = "prod1" }
module "iam" {
  source      = "../../modules/iam"
  statements  = var.statements
  environment = var.environment
}`;
const values = (table: string) =>
  `# The team's policy\nstatements = "ALLOW storage:buckets:read, storage:logs:read${table && `, storage:${table}:read`};"\n`;
const ACCOUNT = { "modules/iam/main.tf": MODULE, "envs/prod/main.tf": ROOT, "envs/prod/terraform.tfvars": values("") };

test("pail diff REVISION says who gains access, and where the statement is written", async () => {
  const { pail, commit, write } = folderWith(ACCOUNT);
  commit();
  write({ "envs/prod/terraform.tfvars": values("spans") });
  const { status, stdout } = await pail("diff main --fail-on-new-access");
  expect(status).toBe(1);
  expect(stdout).toMatch(/^wider.*group blue \(in prod1\): wider\n {2}\+ gains reading a record.*\(spans\)/s);
  expect(stdout).toContain("now allowed by envs/prod/terraform.tfvars:2, bound to blue");
  expect(stdout).toContain("Examined 1 policy, 0 boundaries and 1 binding.");

  expect((await pail("access main")).stdout).toMatch(
    /^In prod1:\ngroup +default_logs +default_database_monitoring\nblue +all +all\n/,
  );
  expect(await pail("check main:envs/prod")).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("Examined 1 policy"),
  });
  expect(await pail("diff main --environment prod2")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('name "prod1"'),
  });
});

test("an account that the change adds grants all that it has, and a variables file that git ignores serves both sides", async () => {
  const { pail, commit, write } = folderWith({ ".gitignore": "*.tfvars\n" });
  commit();
  write(ACCOUNT);
  expect((await pail("diff main --format markdown")).stdout).toContain("### group `blue` (added) (in `prod1`): wider");
  commit();
  expect((await pail("diff main")).stdout).toMatch(/^equal.*Examined 1 policy/s);
});

test("a pail.yaml beside the account holds its tests, which use --var-file, and cannot be applied", async () => {
  const { pail } = folderWith({
    ...ACCOUNT,
    "envs/prod/pail.yaml": "tests: [{ name: no spans, group: blue, cannot: [{ table: spans }] }]",
    "wide.tfvars": values("spans"),
  });
  expect(await pail("test envs/prod")).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("pass  no spans (in prod1)"),
  });
  expect(await pail("test --var-file wide.tfvars envs/prod")).toMatchObject({
    status: 1,
    stdout: expect.stringContaining("wide.tfvars:2"),
  });
  expect((await pail("check envs/prod/pail.yaml")).status).toBe(0);
  expect(await pail("apply envs/prod --prune --token none")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("cannot apply it"),
  });
});

test("a policy that pail.yaml supplies is checked with the account's buckets, or on its own", async () => {
  const { pail } = folderWith({
    "main.tf": `resource "dynatrace_iam_group" "blue" { name = "blue" }
resource "dynatrace_platform_bucket" "a" {
  name  = "blue_logs"
  table = "logs"
}
resource "dynatrace_iam_policy" "a" { statement_query = "DENY storage:buckets:read WHERE storage:bucket-name = 'blue_logs';" }`,
    "pail.yaml": `policies: [{ name: Central, file: central.policy }]
buckets: [{ name: other_logs, table: logs }]
tests: [{ name: a, group: blue, cannot: [{ bucket: blue_logs }] }]`,
    "central.policy": "ALLOW storage:smartscape:read;",
  });
  for (const path of [".", "central.policy"])
    expect(await pail(`check ${path} --format json`)).toMatchObject({ status: 0, stdout: "[]\n" });
});

test("examining nothing is never a success", async () => {
  const { pail } = folderWith({ "main.tf": MODULE, "other/main.tf": 'resource "aws_s3_bucket" "a" {}' });
  for (const line of ["check .", "check other", "access", "diff . .", "test"])
    expect([line, (await pail(line)).status]).toEqual([line, 2]);
});

test("no secret and no file outside the repository is printed", async () => {
  const outside = folderWith({ "private.txt": "ALLOW hunter2:outside:read;" });
  const { path, pail, commit } = folderWith({
    "main.tf": `variable "secret" { sensitive = true }
variable "text" {}
resource "dynatrace_iam_policy" "a" { statement_query = "ALLOW \${var.secret};" }
resource "dynatrace_iam_policy" "b" { statement_query = var.text }
resource "dynatrace_iam_policy" "c" { statement_query = file("link.txt") }
resource "dynatrace_iam_policy" "d" { statement_query = file("${join(outside.path, "private.txt")}") }`,
    "terraform.tfvars.json": '{"secret":"hunter2","text":"ALLOW storage:log:read;"}',
  });
  symlinkSync(join(outside.path, "private.txt"), join(path, "link.txt"));
  commit();
  for (const line of ["check .", "check main"]) {
    const { stdout, stderr } = await pail(line);
    expect(stdout).toContain("terraform.tfvars.json:1:35: error");
    expect(stderr).toContain("Examined 1 of 4 policies");
    expect(stdout + stderr).not.toContain("hunter2");
  }
});
