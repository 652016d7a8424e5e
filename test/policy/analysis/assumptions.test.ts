import { describe, expect, test } from "vitest";
import { diffMarkdown, diffText } from "../../../server/cli/analysis/diff-output.js";
import { matrixText } from "../../../server/cli/analysis/matrix-output.js";
import { accessMatrix } from "../../../server/policy/analysis/matrix.js";
import { matrixHtml } from "../../../server/policy/analysis/matrix-html.js";
import { NOW, workspaceWith } from "../../support/grail-workspace.js";

const logsWhere = (condition: string) => `ALLOW storage:buckets:read; ALLOW storage:logs:read WHERE ${condition};`;
const ALL_LOGS = "ALLOW storage:buckets:read, storage:logs:read;";
const DENY_DB = `${ALL_LOGS} DENY storage:logs:read WHERE storage:host.name = "db";`;
const IS_BLUE = logsWhere('storage:dt.security_context = "blue"');
const MATCHES_BLUE = logsWhere('storage:dt.security_context MATCH ("blue")');
const OWN_GROUPS = logsWhere('storage:dt.security_context IN ("${global:userGroup}")');
const FOR_UUID = logsWhere('global:userGroup = "0b5f6d0e-7c1a-4c57-9d3e-2f8a1b6c4e90"');
const logs = (record: string) => `[{ table: logs, record: { ${record} } }]`;

test.each([
  [DENY_DB, "cannot: [{ table: logs }]", "passed", ["conditional-deny"]],
  [DENY_DB, `cannot: ${logs("log.source: a")}`, "passed", ["conditional-deny"]],
  [DENY_DB, `can: ${logs("host.name: web")}`, "failed", ["conditional-deny"]],
  [DENY_DB, `cannot: ${logs("host.name: db")}`, "passed", undefined],
  [DENY_DB, "cannot: [{ table: spans }]", "passed", undefined],
  [`${DENY_DB} DENY storage:logs:read;`, "cannot: [{ table: logs }]", "passed", undefined],
  [MATCHES_BLUE, `cannot: ${logs("dt.security_context: BLUE")}`, "passed", ["match-case"]],
  [MATCHES_BLUE, `cannot: ${logs("dt.security_context: [red, bLue]")}`, "passed", ["match-case"]],
  [MATCHES_BLUE, `cannot: ${logs("dt.security_context: red")}`, "passed", undefined],
  [MATCHES_BLUE, `can: ${logs("dt.security_context: blue")}`, "passed", undefined],
  [IS_BLUE, `cannot: ${logs("dt.security_context: BLUE")}`, "passed", undefined],
  [
    logsWhere('storage:host.name MATCH ("a*") AND storage:host.name STARTSWITH "Ab"'),
    "cannot: [{ table: logs }]",
    "passed",
    ["match-case"],
  ],
  [OWN_GROUPS, `can: ${logs("dt.security_context: blue")}`, "passed", ["group-names"]],
  [OWN_GROUPS, `cannot: ${logs("dt.security_context: red")}`, "passed", undefined],
  [OWN_GROUPS, "can: [{ table: logs }]", "passed", undefined],
  [logsWhere('global:userGroup = "blue"'), "can: [{ table: logs }]", "passed", ["group-names"]],
  [logsWhere('global:userGroup = "red"'), "cannot: [{ table: logs }]", "passed", undefined],
  [FOR_UUID, "cannot: [{ table: logs }]", "passed", ["group-names"]],
  ["Standard User", "cannot: [{ table: dt.system.events }]", "passed", ["default-policies"]],
  ["Standard User", "cannot: [{ table: logs }]", "passed", undefined],
  [
    `${MATCHES_BLUE} DENY storage:logs:read WHERE storage:host.name = "db";`,
    `cannot: ${logs("dt.security_context: BLUE")}`,
    "passed",
    ["conditional-deny", "match-case"],
  ],
])("with %s, the test %s has %s and rests on %s", (policy, assertion, result, assumptions) => {
  const outcome = workspaceWith(policy).prove(assertion);
  expect([outcome.result, outcome.assumptions]).toEqual([result, assumptions]);
});

test.each([
  [IS_BLUE, MATCHES_BLUE, "wider", ["match-case"]],
  [MATCHES_BLUE, logsWhere('storage:dt.security_context MATCH ("Blue")'), "incomparable", ["match-case"]],
  [MATCHES_BLUE, logsWhere('storage:dt.security_context MATCH ("blue", "red")'), "wider", undefined],
  [MATCHES_BLUE, MATCHES_BLUE, "equal", undefined],
  [DENY_DB, DENY_DB.replace('"db"', '"web"'), "equal", ["conditional-deny"]],
  [DENY_DB, DENY_DB, "equal", undefined],
  [ALL_LOGS, DENY_DB, "narrower", undefined],
  [ALL_LOGS, logsWhere('global:userGroup = "blue"'), "equal", ["group-names"]],
  [OWN_GROUPS, OWN_GROUPS, "equal", undefined],
  [OWN_GROUPS, ALL_LOGS, "wider", undefined],
])("from %s to %s is %s and rests on %s", (before, after, verdict, assumptions) => {
  const comparison = workspaceWith(before).diffTo(workspaceWith(after));
  expect([comparison.verdict, comparison.assumptions]).toEqual([verdict, assumptions]);
  expect(comparison.subjects[0].assumptions).toEqual(assumptions);
});

test.each([
  [DENY_DB, { default_logs: ["conditional-deny"], default_database_monitoring: ["conditional-deny"] }],
  [OWN_GROUPS, { default_logs: ["group-names"], default_database_monitoring: ["group-names"] }],
  ["Standard User", { dt_system_events: ["default-policies"] }],
  [MATCHES_BLUE, {}],
])("with %s, these cells rest on assumptions: %j", (policy, expected) => {
  const cells = Object.entries(workspaceWith(policy).cells());
  expect(
    Object.fromEntries(cells.flatMap(([name, { assumptions }]) => (assumptions ? [[name, assumptions]] : []))),
  ).toEqual(expected);
});

test("nothing is assumed about a Pail server", () => {
  expect(workspaceWith(DENY_DB, { target: "pail" }).prove("cannot: [{ table: logs }]")).toEqual({ result: "passed" });
});

describe("the output names the assumption", () => {
  const named = "a DENY on a table ignores its conditions (conditional-deny)";

  test("of a cell, even in a column that nobody reads", () => {
    const matrix = accessMatrix(workspaceWith(DENY_DB).workspace, NOW);
    expect(matrixText(matrix, 100, false)).toContain(`blue   none [1]      none [1]\n\n[1] assuming that ${named}`);
    expect(matrixHtml(matrix)).toContain(`<td class="none">none<small>assuming that ${named}</small></td>`);
  });

  test("of a diff, even if it finds no change", () => {
    const report = { ...workspaceWith(DENY_DB).diffTo(workspaceWith(DENY_DB.replace('"db"', '"web"'))), notes: [] };
    expect(diffText(report, NOW, false)).toContain(`group blue: equal\n  ! This verdict assumes that ${named}.`);
    expect(diffMarkdown(report, NOW)).toContain(`- This verdict assumes that ${named}.`);
  });
});

describe("the other assumptions", () => {
  const restsOn = (tested, assertion: string) => {
    const { result, assumptions } = tested.prove(assertion);
    return [result, assumptions];
  };

  test("entities do not support MATCH, so a boundary may not restrict them with it", () => {
    const within = (boundary: string) => workspaceWith(`${ALL_LOGS} ALLOW storage:entities:read;`, { boundary });
    const matchOnly = within('storage:dt.security_context MATCH ("blue*");');
    const red = (table: string) => `cannot: [{ table: ${table}, record: { dt.security_context: red } }]`;
    expect(restsOn(matchOnly, red("entities"))).toEqual(["passed", ["boundary-operators"]]);
    expect(restsOn(matchOnly, red("logs"))).toEqual(["passed", undefined]);
    const both = within('storage:dt.security_context MATCH ("blue*"); storage:dt.security_context STARTSWITH "blue";');
    expect(restsOn(both, red("entities"))).toEqual(["passed", undefined]);
  });

  test("INCLUDED is in doubt only in a bucket without included query days", () => {
    const included = workspaceWith(
      'ALLOW storage:logs:read; ALLOW storage:buckets:read WHERE storage:query-consumption = "INCLUDED";',
      {
        more: "buckets: [{ name: recent, table: logs, includedQueryDays: 7 }]",
      },
    );
    expect(restsOn(included, "cannot: [{ bucket: default_logs }]")).toEqual(["passed", ["included-days"]]);
    expect(restsOn(included, "can: [{ bucket: recent, all: true }]")).toEqual(["failed", undefined]);
  });

  test("a DENY on query consumption may leave some queries allowed", () => {
    const denied = workspaceWith(
      `${ALL_LOGS} DENY storage:buckets:read WHERE storage:query-consumption = "ON_DEMAND";`,
    );
    expect(restsOn(denied, "cannot: [{ table: logs }]")).toEqual(["passed", ["deny-consumption"]]);
    expect(restsOn(denied, "cannot: [{ table: spans }]")).toEqual(["passed", undefined]);
  });

  test("a date is in doubt only on that day", () => {
    const expiring = workspaceWith(logsWhere('global:date < "2026-06-01Z"'));
    expect(restsOn(expiring, "cannot: [{ table: logs, at: 2026-06-01T12:00:00Z }]")).toEqual([
      "passed",
      ["date-bounds"],
    ]);
    expect(restsOn(expiring, "cannot: [{ table: logs, at: 2026-06-02T12:00:00Z }]")).toEqual(["passed", undefined]);
  });
});
