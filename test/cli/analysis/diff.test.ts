import { rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith } from "./folder.js";

const policy = (test) => `ALLOW storage:buckets:read;\nALLOW storage:logs:read WHERE storage:host.name ${test};\n`;
const [NARROW, WIDE] = [policy('= "a"'), policy('IN ("a", "b")')];
const BOUND = "groups: [{ name: team, bindings: [{ policy: ../shared/team.policy }] }]\n";

test("two policy files: the verdict decides the exit code only when asked to", async () => {
  const { pail } = folderWith({
    "a.policy": NARROW,
    "b.pol": Buffer.from(`\ufeff${WIDE.replaceAll("\n", "\r\n")}`, "utf16le"),
  });
  const wider = await pail("diff a.policy b.pol --format json");
  expect(wider.status).toBe(0);
  expect(JSON.parse(wider.stdout)).toMatchObject({
    verdict: "wider",
    gained: [
      {
        permission: "storage:logs:read",
        bucket: "default_logs",
        record: { "host.name": "b" },
        statement: { file: "b.pol", line: 2 },
      },
    ],
    lost: [],
  });
  expect((await pail("diff a.policy b.pol --fail-on-new-access")).status).toBe(1);
  expect(await pail("diff b.pol a.policy --fail-on-new-access")).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("was allowed by b.pol:2"),
  });
  expect(await pail("diff b.pol a.policy --fail-on-new-access --budget 1")).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/^unknown/),
  });
});

test("a workspace against git revisions, with files outside its folder and behind links", async () => {
  const { pail, path, write, commit } = folderWith({ "env/pail.yaml": BOUND, "shared/real.policy": NARROW });
  symlinkSync("real.policy", join(path, "shared/team.policy"));
  commit();
  write({ "shared/real.policy": WIDE });
  const verdict = async (line, below?) => JSON.parse((await pail(`diff ${line} --format json`, below)).stdout).verdict;
  expect(await verdict("main", "env")).toBe("wider");
  expect(await verdict("env HEAD")).toBe("narrower");
  expect(await verdict("HEAD:shared/team.policy")).toBe("wider");
  commit();
  rmSync(join(path, "env"), { recursive: true });
  expect(await verdict("HEAD~1:env HEAD")).toBe("wider");
  expect(await verdict("HEAD~1 HEAD:env/pail.yaml")).toBe("wider");
});

test("a workspace that the revision lacks counts as empty", async () => {
  const { pail, write, commit } = folderWith({});
  commit();
  write({ "env/pail.yaml": BOUND, "shared/team.policy": NARROW });
  const { status, stdout } = await pail("diff main env --fail-on-new-access");
  expect(status).toBe(1);
  expect(stdout).toContain("group team (added): wider");
  expect(stdout).toContain("counts as empty");
});

test("notes what no verdict covers", async () => {
  const groups = "groups: [{ name: support, bindings: [{ policy: Read logs }] }]\n";
  const { pail } = folderWith({
    "old.yaml": `${groups}buckets: [{ name: app, table: logs }]`,
    "new.yaml": `${groups}buckets: [{ name: app, table: logs, retentionDays: 9 }, { name: payroll, table: logs }]
routes: [{ table: logs, bucket: payroll }]`,
  });
  expect(JSON.parse((await pail("diff old.yaml new.yaml --format json")).stdout)).toMatchObject({
    verdict: "equal",
    notes: [
      "The new bucket payroll can be read by support.",
      expect.stringContaining("9 days"),
      expect.stringContaining("routes"),
    ],
  });
});

test("a value stays text in a terminal and in Markdown", async () => {
  const { pail } = folderWith({
    "old.yaml": "",
    "new.yaml": JSON.stringify({
      groups: [{ name: "`<b>@all", bindings: [{ policy: "a.policy", parameters: { host: "``\n# \u001b[2J" } }] }],
    }),
    "a.policy": policy('= "${bindParam:host}"'),
  });
  expect((await pail("diff old.yaml new.yaml")).stdout).toContain('= "``\\n# \\u001b[2J";');
  const { stdout } = await pail("diff old.yaml new.yaml --format markdown");
  expect(stdout).toContain("### group `` `<b>@all `` (added): wider");
  expect(stdout).toContain('``` ALLOW storage:logs:read WHERE storage:host.name = "``\\n# \\u001b[2J"; ```');
});

test.each([
  ["diff a.policy bad.policy", 1, /bad\.policy:1:7: /],
  ["diff a.policy gone.policy", 2, /no file gone\.policy/],
  ["diff gone.policy a.policy", 2, /no file gone\.policy/],
  ["diff nowhere a.policy", 2, /"nowhere" is neither a file nor a git revision/],
  ["diff a.policy latin.policy", 1, /latin\.policy: Line 1 is not valid UTF-8/],
  ["diff main", 1, /main:pail\.yaml:1:1: /],
  ["diff a.policy pail.yaml", 2, /one of each/],
  ["diff a.policy", 2, /what to compare/],
  ["diff a.boundary a.boundary", 2, /boundary/],
  ["diff a.policy a.policy --budget 0", 2, /whole number/],
])("pail %s says what is wrong", async (line, status, message) => {
  const { pail, commit } = folderWith({
    "a.policy": NARROW,
    "bad.policy": "ALLOW storage:log:read;",
    "latin.policy": Buffer.from("// caf\xe9", "latin1"),
    "a.boundary": "",
    "pail.yaml": "grups: []",
  });
  commit();
  expect(await pail(line)).toEqual({ status, stdout: "", stderr: expect.stringMatching(message) });
});

test("a bucket that changes its table is gained by that table's readers", async () => {
  const yaml = (table) => `buckets: [{ name: pay, table: ${table} }]
groups:
  - { name: logs, bindings: [{ policy: Read logs }] }
  - { name: spans, bindings: [{ policy: Read spans }] }
  - { name: half, bindings: [{ policy: half.policy }] }
  - { name: neither, bindings: [{ policy: Read metrics }] }`;
  const { pail } = folderWith({
    "old.yaml": yaml("logs"),
    "new.yaml": yaml("spans"),
    "half.policy": "ALLOW storage:spans:read;",
  });
  const { status, stdout } = await pail("diff old.yaml new.yaml --fail-on-new-access --format json");
  const { subjects, notes } = JSON.parse(stdout);
  expect(status).toBe(1);
  expect(subjects.slice(0, 4)).toMatchObject([
    { verdict: "narrower", lost: [{ bucket: "pay", table: "logs" }] },
    { verdict: "wider", gained: [{ bucket: "pay", table: "spans", permission: "storage:spans:read" }] },
    { verdict: "wider", gained: [{ bucket: "pay", needs: ["ALLOW storage:buckets:read;"] }] },
    { verdict: "equal" },
  ]);
  expect(notes).toEqual([expect.stringContaining("pay moves from the table logs to the table spans")]);
});

test("says when parameters are assumed, also in a template that escapes them", async () => {
  const { pail } = folderWith({
    "a.policy": policy('MATCH ("${bindParam:team}")'),
    "b.policy": policy('MATCH ("${bindParam:team}*")'),
    "a.pol": policy('MATCH ("$${bindParam:team}")'),
  });
  expect((await pail("diff a.policy b.policy")).stdout).toMatch(/note: The parameters shown are assumed.*real ones/);
  expect((await pail("diff a.policy a.pol")).stdout).toBe("equal: no access is gained or lost\n");
});

test.each([
  ["a.pol", policy('= "${h}"'), "template"],
  ["a.policy.tftpl", "%{ if a }ALLOW slo:slos:read;%{ endif }", "template"],
])("%s cannot be compared", async (name, text, what) => {
  const { status, stderr } = await folderWith({ [name]: text }).pail(`diff ${name} ${name}`);
  expect(status).toBe(2);
  expect(stderr.trim().split("\n")).toEqual([
    expect.stringContaining(`${name} is a ${what}, which cannot be compared`),
    "Add --help for the usage.",
  ]);
});

test.each(["test gone", "access gone.yaml", "apply gone", "test", "diff main", "diff main gone.policy"])(
  "pail %s, which leads nowhere, is wrong usage",
  async (line) => {
    expect(await folderWith({}).pail(line)).toEqual({
      status: 2,
      stdout: "",
      stderr: expect.stringMatching(/ is no /),
    });
  },
);
