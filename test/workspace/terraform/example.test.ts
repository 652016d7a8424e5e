import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { RESOURCE_TYPES } from "../../../server/workspace/terraform/account/resource-types.js";
import { FUNCTIONS } from "../../../server/workspace/terraform/functions/call.js";
import { read, show, showBindings } from "./support.js";

const FOLDER = "examples/terraform";
const paths = readdirSync(FOLDER, { recursive: true, encoding: "utf8" }).filter((path) =>
  statSync(join(FOLDER, path)).isFile(),
);
const files = Object.fromEntries(paths.map((path) => [path, readFileSync(join(FOLDER, path), "utf8")]));

test("the example is read completely", () => {
  const account = read(files);
  expect([account.findings, account.unread]).toEqual([[], []]);
  const team = (name: string, ...environments: string[]) =>
    environments.map(
      (id) => `module.team["${name}"].group.this in ${id}: policy.team_data bucket=${name}_logs team=${name}`,
    );
  expect(showBindings(account)).toEqual([
    ...team("checkout", "dev00001", "prd00001", "stg00001"),
    ...team("payments", "dev00001", "prd00001", "stg00001"),
    ...team("search", "dev00001", "stg00001"),
    "group.on_call in prd00001: name Read Logs within policy_boundary.no_restricted_buckets",
  ]);
  expect(show(account.boundaries[0].text)).toBe('storage:bucket-name NOT IN ("payments_logs");');
  expect(account.buckets.map(({ retentionDays }) => show(retentionDays!))).toEqual(["35", "400", "35"]);
  expect(account.users[0]).toMatchObject({
    name: "checkout-dev@example.com",
    groups: [{ id: 'module.team["checkout"].dynatrace_iam_group.this' }],
  });
});

test("the manual lists exactly the functions and the resources that are read", () => {
  const page = readFileSync("docs/policies/terraform.md", "utf8");
  const table = /### Functions\n\n(.*?)\n\n/s.exec(page)![1];
  expect([...table.matchAll(/`(\w+)`/g)].map(([, name]) => name).sort()).toEqual(
    [...FUNCTIONS.keys(), "can", "try"].sort(),
  );
  expect([...RESOURCE_TYPES.keys()].filter((type) => !page.includes(`\`${type}\``))).toEqual([]);
});
