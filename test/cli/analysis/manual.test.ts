import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { ROOT } from "../../support/process.js";
import { folderWith, GIT_ENV } from "./folder.js";

const page = (name) => readFileSync(join(ROOT, "docs", name), "utf8");

test("the guide's steps print what it shows, and its CI job blocks the change", () => {
  const folder = folderWith({});
  const env = { PATH: process.env.PATH, ...GIT_ENV, GITHUB_BASE_REF: "main", GITHUB_STEP_SUMMARY: "summary.md" };
  const pail = `pail() { "${process.execPath}" "${ROOT}dist/server/cli/main.js" "$@"; }`;
  const shell = (line) => spawnSync("sh", ["-c", `${pail}; ${line}`], { cwd: folder.path, env, encoding: "utf8" });

  let commands = 0;
  for (const [, file, language, body] of page("policies/policies-as-code.md").matchAll(
    /(?:`(\S+)`:\n\n)?```(\S+)\n(.*?)```/gs,
  )) {
    if (language !== "console") folder.write({ [file!]: body! });
    for (const step of language === "console" ? body!.split(/^\$ /m).slice(1) : []) {
      const [line, ...output] = step.split("\n");
      expect(shell(line)).toMatchObject({ stdout: output.join("\n"), stderr: "" });
      commands++;
    }
  }
  expect(commands).toBe(7);

  folder.git("update-ref", "refs/remotes/origin/main", "main");
  const { steps } = parse(readFileSync(join(folder.path, ".github/workflows/access.yml"), "utf8")).jobs.access;
  const job = () => steps.filter(({ run }) => run?.startsWith("pail ")).map(({ run }) => shell(run).status);
  expect(job()).toEqual([0, 1, 1]);
  expect(readFileSync(join(folder.path, "summary.md"), "utf8")).toContain("### group `checkout`: wider");
  folder.git("checkout", "--quiet", "policies");
  expect(job()).toEqual([0, 0, 0]);
});

test("the reference's workspace is free of findings, and passes its test", async () => {
  const folder = folderWith({
    "pail.yaml": /```yaml\n(.*?)```/s.exec(page("policies/workspace.md"))![1]!,
    "policies/team.policy": /```grail-policy\n(.*?)```/s.exec(page("policies/policies-as-code.md"))![1]!,
    "boundaries/production.boundary": 'storage:k8s.cluster.name = "production";\nstorage:table-name = "logs";\n',
  });
  expect(await folder.pail("check . --fail-on warning --format json")).toMatchObject({ status: 0, stdout: "[]\n" });
  expect(await folder.pail("test")).toMatchObject({ status: 0, stdout: expect.stringContaining("1 passed") });
});
