import { expect, test } from "vitest";
import { folderWith } from "./folder.js";

const POLICY = `ALLOW storage:buckets:read WHERE storage:table-name = "logs";
DENY storage:buckets:read WHERE global:week-day = "Sunday";
ALLOW storage:logs:read WHERE storage:dt.security_context MATCH ("team-*");
ALLOW storage:entities:read WHERE storage:entity.type = "dt.entity.host";
ALLOW pail:records:write WHERE storage:bucket-name = "shop";
ALLOW storage:fieldsets:read WHERE storage:bucket-name = "shop";
ALLOW iam:bindings:write WHERE iam:boundGroup = "team";
`;

const workspace = (tests) =>
  folderWith({
    "team.policy": POLICY,
    "below/empty": "",
    "pail.yaml": `buckets: [{ name: shop, table: logs }]
fieldsets: [{ name: cards, fields: [card] }]
groups: [{ name: team, bindings: [{ policy: team.policy }] }]
tests:
${tests}`,
  });

const ALLOWED = [
  "{ table: logs }",
  "{ bucket: shop, record: { dt.security_context: [other, team-a] } }",
  "{ bucket: shop, field: card.number }",
  "{ table: logs, at: 2020-01-06T00:00:00Z }",
  "{ table: entities, record: { name: a } }",
  "{ permission: 'storage:logs:write' }",
  "{ permission: 'iam:bindings:write', attributes: { 'iam:boundGroup': team } }",
];
const REFUSED = [
  "{ table: spans }",
  "{ table: logs, record: {} }",
  "{ bucket: default_logs, field: card.number }",
  "{ table: logs, at: 2020-01-05T23:59:59Z }",
  "{ table: entities, record: { entity.type: dt.entity.service } }",
  "{ permission: 'storage:metrics:write' }",
  "{ permission: 'pail:records:write', attributes: { 'storage:bucket-name': default_logs } }",
  "{ permission: 'iam:bindings:write', attributes: { 'iam:boundGroup': admins } }",
];

test("can and cannot are each other's opposite, and each failure says why", async () => {
  const { pail } = workspace(`  - { name: right, group: team, can: [${ALLOWED}], cannot: [${REFUSED}] }
  - { name: wrong, group: team, can: [${REFUSED}], cannot: [${ALLOWED}] }`);
  const { status, stdout } = await pail("test --format json", "below");
  const [right, wrong] = JSON.parse(stdout);
  expect([status, right.passed, wrong.passed]).toEqual([1, true, false]);
  expect(wrong.assertions).toHaveLength(ALLOWED.length + REFUSED.length);
  for (const assertion of wrong.assertions) {
    expect(assertion.result).toBe("failed");
    if (assertion.expect === "can") expect(assertion.explanation).toMatch(/\w/);
    else
      expect([assertion.counterExample.time, assertion.statements[0].file]).toEqual([
        expect.any(String),
        "../team.policy",
      ]);
  }
});

test("all asks for every record at every instant", async () => {
  const record = "record: { dt.security_context: team-a }";
  const { pail } = workspace(`  - { name: always, group: team, can: [{ table: logs, ${record}, all: true }] }
  - { name: on a Monday, group: team, can: [{ table: logs, ${record}, all: true, at: 2029-01-01T00:00:00Z }] }`);
  const { stdout } = await pail("test");
  expect(stdout).toMatch(/FAIL {2}always\n.*pail\.yaml:5: can .*\n.*Refused: .*, at \d{4}.*\n.*A member cannot/);
  expect(stdout).toContain("pass  on a Monday");
});

test("a cannot about a bucket that is not there does not pass", async () => {
  const assertion = "{ permission: 'pail:records:write', attributes: { 'storage:bucket-name': shpo } }";
  const { pail } = workspace(`  - { name: typo, group: team, cannot: [${assertion}] }`);
  expect(await pail("test")).toMatchObject({ status: 1, stdout: expect.stringContaining("No request can have") });
});

test("JUnit counts the tests, and keeps names as text", async () => {
  const { pail } = workspace(`  - { name: "<a> & \\"b\\" \\x01", group: team, can: [{ table: logs }] }
  - { name: fails, group: team, cannot: [{ table: logs }] }`);
  const { status, stdout } = await pail("test --format junit");
  expect(status).toBe(1);
  expect(stdout).toContain('<testsuite name="pail.yaml" tests="2" failures="1"');
  expect(stdout).toContain('name="&#60;a&#62; &#38; &#34;b&#34; \\u0001"');
  expect(stdout).toContain('<failure message="pail.yaml:6: cannot { table: logs }">');
});

test("a workspace with an error is not tested", async () => {
  const { pail } = workspace("  - { name: typo, group: teem, cannot: [{ table: logs }] }");
  expect(await pail("test")).toEqual({ status: 1, stdout: "", stderr: expect.stringContaining("pail.yaml:5:26: ") });
  expect((await folderWith({}).pail("test")).stderr).toContain("no pail.yaml");
});

test("a record's field is not named like an attribute", async () => {
  const record = "{ 'storage:host.name': a, 'storage:bucket-name': b }";
  const { pail } = workspace(`  - { name: a, group: team, cannot: [{ table: logs, record: ${record} }] }`);
  expect(await pail("test")).toEqual({
    status: 1,
    stdout: "",
    stderr: expect.stringMatching(/Write "host\.name"\.\n.*Use `bucket` or `table`/),
  });
});

test("a can about a hidden field says that the field cannot be read", async () => {
  const { pail } = folderWith({
    "pail.yaml": `fieldsets: [{ name: cards, fields: [card.number] }]
groups: [{ name: team, bindings: [{ policy: Read logs }] }]
tests: [{ name: a, group: team, can: [{ table: logs, field: card.number }] }]`,
  });
  expect((await pail("test")).stdout).toMatch(/\n +A member cannot read the field "card\.number"\. Without .*"cards"/);
});
