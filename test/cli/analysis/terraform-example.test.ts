/** Runs the commands of docs/policies/terraform.md on a copy of examples/terraform. */
import { cpSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../../support/process.js";
import { folderWith } from "./folder.js";

function copyOfExample() {
  const folder = folderWith({});
  cpSync(join(ROOT, "examples/terraform"), folder.path, { recursive: true });
  folder.commit();
  const replace = (file: string, from: string, to: string) =>
    folder.write({ [file]: readFileSync(join(folder.path, file), "utf8").replace(from, to) });
  return { ...folder, replace };
}

test("the example is clean and passes its tests, until payments is no longer restricted", async () => {
  const { pail, replace } = copyOfExample();
  expect(await pail("check . --fail-on warning")).toMatchObject({ status: 0, stdout: "" });
  expect((await pail("test")).stdout).toContain("6 passed, 0 failed");

  replace("teams.yaml", "    restricted: true\n  search:\n", "  search:\n    restricted: true\n");
  const { stdout } = await pail("diff HEAD");
  expect(stdout).toMatch(/group on-call \(in prd00001\): /);
  expect(stdout).toMatch(/\+ gains .* payments_logs/);
  expect(stdout).toMatch(/- loses .* search_logs/);
  expect((await pail("test")).stdout).toContain("5 passed, 1 failed");
});

test("a bad retention is reported in the YAML from which it reaches a module", async () => {
  const { pail, replace } = copyOfExample();
  replace("teams.yaml", "400", "40000");
  const { stdout, stderr } = await pail("check .");
  expect(stdout + stderr).toMatch(/^teams.yaml:8:21: error: /m);
});

test("if the tests name groups that a broken file declares, the error names that file", async () => {
  const { pail, replace } = copyOfExample();
  replace("teams.yaml", "  checkout:", "\tcheckout:");
  expect((await pail("access")).stderr).toMatch(
    /has no group.*could not be read:\n.*teams\.yaml.*Tabs are not allowed/s,
  );
});

test("a symbolic link does not lead out of the repository, on the disk or in a revision", async () => {
  const outside = folderWith({ "secret.txt": "HUNTER2" });
  const { pail, path, write, commit } = copyOfExample();
  symlinkSync(outside.path, join(path, "link"));
  write({ "more.tf": 'resource "dynatrace_iam_policy" "x" { statement_query = file("link/secret.txt") }' });
  commit();
  for (const command of ["check .", "diff HEAD"]) {
    const { stdout, stderr } = await pail(command);
    expect(stdout + stderr).toMatch(/link\/secret.txt.*outside/);
    expect(stdout + stderr).not.toContain("HUNTER2");
  }
});
