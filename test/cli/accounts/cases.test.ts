/** Runs the command line on small accounts, each of which shows one way in which policies are really kept. */
import { cpSync } from "node:fs";
import { expect, test } from "vitest";
import { folderWith } from "../analysis/folder.js";

function openCase(name: string) {
  const { path, pail } = folderWith({});
  cpSync(new URL(`fixtures/${name}`, import.meta.url), path, { recursive: true });
  const json = async (line: string) => {
    const { status, stdout, stderr } = await pail(`${line} --format json`);
    return { status, stderr, output: JSON.parse(stdout) };
  };
  return {
    json,
    /** The errors and warnings, each as `file:line code`. */
    async check(args = ".") {
      const { status, stderr, output } = await json(`check ${args} --fail-on warning`);
      const serious = output.filter(({ severity }) => severity === "ERROR" || severity === "WARNING");
      return { status, stderr, findings: serious.map(({ file, line, code }) => `${file}:${line} ${code}`) };
    },
  };
}

const cell = (row, name: string) => row.cells.find(({ bucket, table }) => (bucket ?? table) === name);

test.each([
  ["bnd-file", ".", ["team.bnd:2 unsupported-condition"]],
  ["bnd-file", "team.bnd", ["team.bnd:2 unsupported-condition"]],
  ["json-export", "policy.json", ["policy.json:3 unknown-permission"]],
  ["managed-resource", ".", ["main.tf:2 unexpected-token"]],
  ["monaco-placeholder", ".", ["policies.yaml:7 unknown-permission"]],
  ["two-negations-boundary", ".", ["keepout.boundary:2 alternative-negations"]],
  ["zero-files-pass", ".", ["main.tf:3 unknown-permission"]],
])("%s: pail check %s", async (name, args, findings) => {
  expect(await openCase(name).check(args)).toMatchObject({ status: 1, findings });
});

test("a typo is reported wherever a computed policy takes it from", async () => {
  const { findings, stderr } = await openCase("tf-computed-skipped").check();
  const places = ["main.tf:13", "main.tf:2", "main.tf:22", "one.txt:1", "terraform.tfvars:1", "two.tftpl:1"];
  expect(findings.sort()).toEqual(places.map((place) => `${place} unknown-permission`));
  expect(stderr).toBe("Examined 7 policies, 0 boundaries and 0 bindings.\n");
});

test("Terraform's bindings are checked, shown and compared", async () => {
  const { check, json } = openCase("tf-bindings-unread");
  expect((await check()).findings).toEqual(
    expect.arrayContaining([
      "main.tf:14 missing-parameter",
      "main.tf:15 unrestricted-table",
      "main.tf:18 duplicate-binding",
      "main.tf:22 overwritten-bindings",
      "main.tf:27 unused-parameter",
    ]),
  );
  const [row] = (await json("access .")).output.rows;
  expect(cell(row, "blue_logs")).toMatchObject({ access: "unknown", examinedAccess: "all" });
  expect(cell(row, "default_spans").access).toBe("none");
  expect(await json("diff main.tf main.tf")).toMatchObject({ status: 0, output: { verdict: "equal" } });
});

test("Monaco's groups are checked, shown and compared", async () => {
  const { check, json } = openCase("monaco-groups-unread");
  expect((await check()).findings).toEqual(["account.yaml:10 unknown-name", "account.yaml:12 unrestricted-table"]);
  const [row] = (await json("access .")).output.rows;
  expect(cell(row, "entities")).toMatchObject({ examinedAccess: "all", dependsOn: ['the policy "missing"'] });
  expect(await json("diff account.yaml account.yaml")).toMatchObject({ status: 0, output: { verdict: "equal" } });
});

test("a binding in pail.yaml can name its environment", async () => {
  const { rows } = (await openCase("two-environments").json("access .")).output;
  expect(
    rows.map((row) => [row.environment, cell(row, "default_logs").access, cell(row, "default_spans").access]),
  ).toEqual([
    ["prod", "all", "none"],
    ["test", "all", "all"],
  ]);
});
