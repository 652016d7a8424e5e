import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { describeGrant } from "../../server/policy/access/describe.js";
import { groupAccess, userAccess } from "../../server/policy/analysis/access-model.js";
import { loadWorkspace, workspaceErrors } from "../../server/workspace/pail-yaml/load-workspace.js";
import { seeded } from "../support/seeded.js";

const FILES: Record<string, string> = {
  "policies/team.policy": 'ALLOW storage:logs:read WHERE storage:dt.security_context = "${bindParam:team}";',
  "other/team.pol": "ALLOW storage:events:read;",
  "Read logs.policy": "",
  "broken.policy": "\nALLOW storage:log:read;",
  "new.policy": 'ALLOW storage:comets:read WHERE storage:tail = "long";',
  "boundaries/production.boundary": 'storage:k8s.cluster.name = "production";',
};

const EXAMPLE = `buckets:
  - { name: checkout_logs, table: logs, retentionDays: 90 }
fieldsets:
  - { name: cards, fields: [card.number], tables: [logs] }
routes:
  - { table: logs, when: { field: k8s.namespace.name, equals: checkout }, bucket: checkout_logs }
groups:
  - name: checkout
    bindings:
      - policy: policies/team.policy
        parameters: { team: checkout }
        boundaries: [boundaries/production.boundary]
users:
  - { name: checkout-dev, groups: [checkout] }
tests:
  - name: checkout reads only its own logs
    user: checkout-dev
    can: [{ bucket: checkout_logs, record: { dt: { security_context: checkout } } }]
    cannot: [{ table: bizevents }]
`;

const load = (text) => loadWorkspace(text, (path) => (Object.hasOwn(FILES, path) ? FILES[path] : undefined));
const bound = (binding) => `groups: [{ name: g, bindings: [${binding}] }]`;
const asserting = (assertion) => `tests: [{ name: t, user: admin, cannot: [${assertion}] }]`;

test("reads a whole workspace, and gives a user's and a group's access", () => {
  const workspace = load(EXAMPLE);
  expect(workspaceErrors(workspace)).toEqual([]);
  expect(workspace.policies).toMatchObject([{ name: "team", file: "policies/team.policy" }]);
  expect(workspace.tests[0]!.assertions).toMatchObject([
    { expect: "can", table: "logs", bucket: "checkout_logs", record: { "dt.security_context": "checkout" } },
    { expect: "cannot", table: "bizevents" },
  ]);
  for (const access of [userAccess(workspace, "checkout-dev"), groupAccess(workspace, "checkout")]) {
    expect(access.grants.get("storage:logs:read")!.map(describeGrant)).toEqual([
      'ALLOW storage:logs:read WHERE storage:dt.security_context = "checkout" AND storage:k8s.cluster.name = "production";',
    ]);
  }
  expect(userAccess(workspace, "admin").grants.has("iam:policies:write")).toBe(true);
  expect(userAccess(workspace, "nobody").grants.size).toBe(0);
});

test.each(["\r\n", "\r"])("lines may end in %j", (end) => {
  expect(load(`# A comment\n${EXAMPLE}`.replaceAll("\n", end))).toMatchObject({
    findings: [],
    users: [{ name: "checkout-dev" }],
  });
});

test("knows where each name stands", () => {
  const mentions = load(EXAMPLE).mentions.map(
    ({ kind, span, isDeclaration: declares }) =>
      `${declares ? "declares" : "uses"} ${kind} ${EXAMPLE.slice(span.start, span.end)}`,
  );
  expect(mentions.sort()).toEqual([
    "declares bucket checkout_logs",
    "declares fieldset cards",
    "declares group checkout",
    "declares user checkout-dev",
    "uses boundary boundaries/production.boundary",
    "uses bucket checkout_logs",
    "uses bucket checkout_logs",
    "uses group checkout",
    "uses policy policies/team.policy",
    "uses user checkout-dev",
  ]);
});

test.each(["012345", "1e3", "0x1F", "1.10", "true", "123456789012345678901", "2026-05-03"])(
  "%s stays the text as written",
  (text) => {
    const workspace = load(`${bound(`{ policy: policies/team.policy, parameters: { team: ${text} } }`)}
users: [{ name: ${text} }]
${asserting(`{ table: logs, record: { id: ${text} } }`)}`);
    expect(workspace.groups[0]!.bindings[0]!.parameters).toEqual({ team: text });
    expect(workspace.users[0]!.name).toBe(text);
    expect(workspace.tests[0]!.assertions[0]).toMatchObject({ record: { id: text } });
  },
);

test("a filter keeps its numbers, but for those that are ids", () => {
  const when = "{ and: [{ field: a, in: [500, 0123, true] }, { field: b, startsWith: 12, gt: 0.5 }] }";
  expect(load(`routes: [{ table: logs, bucket: default_logs, when: ${when} }]`).routes[0]!.when).toEqual({
    and: [
      { field: "a", in: [500, "0123", true] },
      { field: "b", startsWith: "12", gt: 0.5 },
    ],
  });
});

test("a listed policy is bound by its name or its file", () => {
  const workspace =
    load(`policies: [{ name: Events, file: ./other/team.pol }, { name: Team, file: policies/team.policy }]
${bound("{ policy: Events }, { policy: other\\team.pol }, { policy: Read logs }")}`);
  expect(workspace.findings).toEqual([]);
  expect(workspace.groups[0]!.bindings.map(({ policy }) => policy.name)).toEqual(["Events", "Events", "Read logs"]);
  expect(workspace.policies.map(({ name }) => name)).toEqual(["Events", "Team"]);
});

test("takes an empty file, empty lists, anchors and merges", () => {
  for (const text of ["", "# nothing yet\n", "users:\ngroups:\n"]) expect(load(text).findings).toEqual([]);
  const { buckets, findings } = load(
    "buckets:\n  - &long { name: one_logs, table: logs, retentionDays: 400 }\n  - { name: two_logs, <<: *long }",
  );
  expect(findings).toEqual([]);
  expect(buckets[1]).toMatchObject({ name: "two_logs", table: "logs", retentionDays: 400 });
});

test("a permission that the workspace adds may be used", () => {
  const binding = bound("{ policy: new.policy }");
  expect(workspaceErrors(load(binding))).toMatchObject([{ file: "new.policy", code: "unknown-permission" }]);
  const added = 'permissions: [{ name: "storage:comets:read", conditions: { "storage:tail": ["="] } }]';
  expect(workspaceErrors(load(`${binding}\n${added}`))).toEqual([]);
});

test("a policy with an error is reported with its line, and never evaluated", () => {
  const workspace = load(bound("{ policy: broken.policy }"));
  expect(workspaceErrors(workspace)).toMatchObject([{ file: "broken.policy", line: 2, column: 7 }]);
  expect(groupAccess(workspace, "g").grants.size).toBe(0);
});

describe("reports, once and in its place", () => {
  test.each([
    ["users: []\nusers: []", "invalid-yaml", "u", /unique/],
    ["users: [*all]", "invalid-yaml", "*all", /Quote/],
    ["users: &a [*a]", "invalid-yaml", "", /aliases/],
    ["users:\u00a0[]", "invalid-yaml", "\u00a0", /no-break space/],
    ["- a", "invalid-workspace", "- a", /must be a mapping/],
    ["bucket: []", "invalid-workspace", "bucket", /Did you mean buckets/],
    ["users: x", "invalid-workspace", "x", /must be a list/],
    ["users: [{ name: 'a:b' }]", "invalid-workspace", "'a:b'", /colon/],
    ["groups: [{ name: ' a' }]\nusers: [{ name: u, groups: [' a'] }]", "invalid-workspace", "' a'", /white space/],
    ["users: [{ name: a }, { name: 'a' }]", "duplicate-name", "'a'", /already/],
    ["users: [{ name: a, groups: [admns] }]", "unknown-name", "admns", /Did you mean "admins"/],
    ["buckets: [{ name: abc }]", "invalid-workspace", "{ name: abc }", /`table` is missing/],
    ["buckets: [{ name: Abc, table: logs }]", "invalid-workspace", "Abc", /3 to 100/],
    ["buckets: [{ name: abc, table: logs, retentionDays: 0 }]", "invalid-workspace", "0", /at least 1/],
    ["buckets: [{ name: abc, table: logs, includedQueryDays: 36 }]", "invalid-workspace", "36", /retentionDays/],
    ["fieldsets: [{ name: f, fields: [a], buckets: [gone] }]", "unknown-name", "gone", /no bucket/],
    ["routes: [{ table: logs }]", "invalid-workspace", "{ table: logs }", /needs `bucket`/],
    ["routes: [{ table: logs, bucket: default_spans }]", "invalid-workspace", "default_spans", /belongs to/],
    ["routes: [{ table: logs, bucket: default_logs, when: { a: b } }]", "invalid-workspace", "{ a: b }", /filter/],
    ["rules: { a: loud }", "invalid-workspace", "loud", /one of off/],
    ["permissions: [{ name: 'storage:logs:read' }]", "invalid-workspace", "'storage:logs:read'", /redefine/],
    [bound("{ policy: Read log }"), "unknown-name", "Read log", /Did you mean "Read logs"/],
    [bound("{ policy: Read logs, boundary: [] }"), "invalid-workspace", "boundary", /boundaries/],
    [bound("{ policy: Read logs, boundaries: [gone.boundary] }"), "missing-file", "gone.boundary", /no file/],
    [bound("{ policy: /etc/a.policy }"), "missing-file", "/etc/a.policy", /from the folder/],
    [bound("{ policy: boundaries/production.boundary }"), "missing-file", "boundaries/production.boundary", /ends in/],
    [bound("{ policy: Read logs.policy }"), "duplicate-name", "Read logs.policy", /predefined/],
    [
      bound("{ policy: policies/team.policy, parameters: { team: a } }, { policy: other/team.pol }"),
      "duplicate-name",
      "other/team.pol",
      /both have the name "team"/,
    ],
    [bound("{ policy: policies/team.policy }"), "missing-parameter", "policies/team.policy", /"team"/],
    [bound("{ policy: Read logs, parameters: { x: a } }"), "unused-parameter", "x", /Remove/],
    [
      bound("{ policy: policies/team.policy, parameters: { team: [a] } }"),
      "invalid-parameter",
      "{ team: [a] }",
      /list/,
    ],
    ["tests: [{ name: t, user: admin }]", "invalid-workspace", "t", /asserts nothing/],
    ["tests: [{ name: t, can: [{ table: logs }] }]", "invalid-workspace", "t", /`user` or `group`/],
    [asserting("{ table: logs, all: true }"), "invalid-workspace", "true", /can only be used under `can`/],
    [asserting("{ permission: 'storage:logs:read' }"), "invalid-workspace", "'storage:logs:read'", /two permissions/],
    [asserting("{}"), "invalid-workspace", "{}", /needs `table`/],
    [asserting("{ bucket: gone }"), "unknown-name", "gone", /no bucket/],
    [asserting("{ table: logs, at: tomorrow }"), "invalid-workspace", "tomorrow", /zone/],
    [asserting("{ permission: 'iam:policy:write' }"), "unknown-name", "'iam:policy:write'", /iam:policies:write/],
    [asserting("{ permission: 'iam:policies:write', attributes: { a: b } }"), "unknown-name", "a", /no attribute/],
  ])("%s", (text, code, marked, message) => {
    const found = load(text).findings.map((f) => [f.code, text.slice(f.span.start, f.span.end), f.message]);
    expect(found).toEqual([[code, marked, expect.stringMatching(message)]]);
  });
});

test("a reader that throws gives a finding", () => {
  const { findings } = loadWorkspace(bound("{ policy: a.policy }"), () => {
    throw new Error("permission denied");
  });
  expect(findings).toMatchObject([{ code: "missing-file", message: expect.stringContaining("permission denied") }]);
});

test("no text makes it throw, and every span lies in the text", () => {
  const pieces = fc.constantFrom(
    ..."{}[]:,-&*!|>'\"#\n\t \0",
    "<<: ",
    "&a ",
    "*a",
    "? ",
    "!!binary ",
    "__proto__: ",
    "~",
  );
  const edit = fc.tuple(fc.nat(EXAMPLE.length), fc.nat(12), pieces);
  const property = fc.property(fc.array(edit, { maxLength: 4 }), (edits) => {
    const text = edits.reduce((was, [at, cut, piece]) => was.slice(0, at) + piece + was.slice(at + cut), EXAMPLE);
    const { findings, mentions } = load(text);
    for (const { span } of [...findings, ...mentions])
      expect(span.start <= span.end && span.end <= text.length).toBe(true);
  });
  fc.assert(property, seeded(6, 400));
  expect(load(`users: ${"[".repeat(20_000)}`).findings[0]!.code).toBe("invalid-yaml");
});
