import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { ROOT } from "../../support/process.js";
import { folderWith, GIT_ENV } from "../analysis/folder.js";

const read = (name: string) => readFileSync(join(ROOT, name), "utf8");

test("the example CI job passes the manual's Monaco account, and blocks and comments on a wider one", () => {
  const account = /```yaml\n(.*?)```/s.exec(read("docs/policies/monaco.md"))![1]!;
  const folder = folderWith({ "iam/account.yaml": account });
  folder.commit();
  folder.git("update-ref", "refs/remotes/origin/main", "main");
  const env = {
    PATH: process.env.PATH,
    ...GIT_ENV,
    GITHUB_BASE_REF: "main",
    GITHUB_STEP_SUMMARY: "summary.md",
    RUNNER_TEMP: folder.path,
  };
  // The stand-in for GitHub's command line prints the comment instead of posting it.
  const commands = `pail() { "${process.execPath}" "${ROOT}dist/server/cli/main.js" "$@"; }; gh() { cat "$5"; }`;
  const steps = parse(read("examples/ci/access.yml")).jobs.access.steps.filter(({ name }) => name);
  const runJob = () =>
    steps.map(({ run }) =>
      spawnSync("bash", ["-ec", `${commands}; ${run}`], { cwd: folder.path, env, encoding: "utf8" }),
    );

  expect(runJob().map(({ status }) => status)).toEqual([0, 0, 0]);
  folder.write({ "iam/account.yaml": account.replace('name = "shop"', 'name STARTSWITH "shop"') });
  const [, comparison, comment] = runJob();
  expect(comparison.status).toBe(1);
  expect(comment.stdout).toMatch(/^## Access: wider.*### group `Shop` \(in `abc12345`\): wider.*iam\/account\.yaml:7/s);
});
