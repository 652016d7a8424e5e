import { expect, test } from "vitest";
import { requestPlan } from "../../../server/cli/apply/deploy.js";
import { workspaceWith } from "../../support/grail-workspace.js";
import { folderWith } from "./folder.js";

const logsWhere = (test: string) =>
  `ALLOW storage:buckets:read;\nALLOW storage:logs:read WHERE storage:dt.security_context ${test};\n`;
const FILES = {
  "old.policy": logsWhere('= "blue"'),
  "new.policy": logsWhere('MATCH ("blue")'),
  "pail.yaml": `target: grail
groups: [{ name: g, bindings: [{ policy: new.policy }] }]
tests: [{ name: case, group: g, cannot: [{ table: logs, record: { dt.security_context: BLUE } }] }]
`,
};
const NAMED = "assumes that MATCH is case-sensitive (match-case).";

test.each([
  ["test", `pass  case\n      pail.yaml:3: This result ${NAMED}`],
  ["test --format junit", `<system-out>pail.yaml:3: This result ${NAMED}</system-out>`],
  ["test --format json", '"match-case"'],
  ["diff old.policy new.policy", `This verdict ${NAMED}`],
])("pail %s names the assumption that its verdict rests on", async (line, expected) => {
  const { stdout, status } = await folderWith(FILES).pail(line);
  expect(stdout).toContain(expected);
  expect(status).toBe(0);
});

test("a workspace for Grail is not sent to a Pail server", async () => {
  await expect(requestPlan(undefined, workspaceWith("Read Logs").workspace, false)).rejects.toThrow(
    "cannot be applied to a Pail server",
  );
});

test("a default policy without known statements is unknown, until the workspace supplies its text", async () => {
  const { stdout } = await folderWith({
    "admin.policy": "ALLOW storage:entities:read;\n",
    "pail.yaml": `target: grail
policies: [{ name: Admin User, file: admin.policy }]
groups: [{ name: a, bindings: [{ policy: Admin User }] }, { name: b, bindings: [{ policy: Pro User }] }]
tests: [{ name: a, group: a, cannot: [{ table: logs }] }, { name: b, group: b, cannot: [{ table: logs }] }]
`,
  }).pail("test --format json");
  expect(stdout.match(/(?<="result": ?")\w+/g)).toEqual(["passed", "unknown"]);
});
