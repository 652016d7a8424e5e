/** Checks that a verdict on an account is certain when it can be, and only then. */
import { expect, test } from "vitest";
import { diffText } from "../../../server/cli/analysis/diff-output.js";
import { diffAccounts } from "../../../server/workspace/analysis/account-diff.js";
import { accountMatrix } from "../../../server/workspace/analysis/account-matrix.js";
import { accountOf } from "../lint-all.js";

const now = Date.UTC(2026, 0, 1);

function account(groups: string, namespaces = '"shop"') {
  const text = `policies:
  - { id: settings, name: Settings, policy: "ALLOW settings:objects:write;" }
boundaries:
  - { id: shop, name: Shop, query: 'storage:k8s.namespace.name IN (${namespaces});' }
groups:
${groups}`;
  return accountOf({ "account.yaml": text });
}

const BOUNDED_LOGS = "{ policy: Read Logs, boundaries: [{ type: reference, id: shop }] }";

const groupWith = (policies: string, name = "shop") =>
  `  - { id: ${name}, name: ${name}, account: { policies: [${policies}] } }\n`;

function compare(before, after) {
  const subjects = diffAccounts(before, after, { now }).filter(({ kind }) => kind === "group");
  const shop = subjects.find(({ name }) => name === "shop");
  const text = diffText({ ...shop, subjects, notes: [] }, now, false);
  return { text, verdict: shop.verdict, reasons: after.unknownParts.map(({ reason }) => reason).join(" ") };
}

test("a default policy for settings leaves a wider boundary on logs certain", () => {
  const group = groupWith(`Settings Reader, Read System Events, ${BOUNDED_LOGS}`);
  const after = account(group, '"shop", "bank"');
  const { text, verdict, reasons } = compare(account(group), after);
  expect(verdict).toBe("wider");
  expect(text).toContain('+ gains reading a record with {"k8s.namespace.name":"bank"}');
  expect(reasons).toContain("It assumes that they allow at most settings:* and app-settings:*.");
  const [{ cells }] = accountMatrix(after, { now, by: "group" }).rows;
  const access = Object.fromEntries(cells.map((cell) => [cell.bucket, cell.access]));
  expect(access).toMatchObject({ default_logs: "some", default_spans: "none", dt_system_events: "all" });
});

test.each([
  [BOUNDED_LOGS, `${BOUNDED_LOGS}, Settings Reader`],
  ["Read User Sessions", "Read User Sessions, Read Logs"],
  ["Read Logs", "Read Logs, Environment role - View logs"],
  [`Admin User, ${BOUNDED_LOGS}`, "Admin User, Read Logs"],
])("a change from %s to %s depends on the default policy", (before, after) => {
  expect(compare(account(groupWith(before)), account(groupWith(after))).verdict).toBe("unknown");
});

test("a certain gain does not hide one that a default policy may have given already", () => {
  const after = groupWith("Settings Reader, Read Logs, { type: reference, id: settings }");
  const { text, verdict } = compare(account(groupWith("Settings Reader")), account(after));
  expect(verdict).toBe("wider");
  expect(text).toContain("may gain settings:objects:write");
});

test.each([
  ["environments", "account: { environments: [{ environment: abc12345, policies: [POLICY] }] }"],
  ["policies", "policies: [POLICY]"],
  ["policy", "environments: [{ environment: abc12345, policy: [POLICY] }]"],
  ["boundary", "account: { policies: [{ policy: Read Logs, boundary: [POLICY] }] }"],
])("the misplaced Monaco key %s is named, and a change below it is not equal", (key, keys) => {
  const version = (policy: string) => account(`  - { id: shop, name: shop, ${keys.replace("POLICY", policy)} }\n`);
  const { reasons, verdict } = compare(version("Read Spans"), version("Read all data"));
  expect(verdict).toBe("unknown");
  expect(reasons).toContain(`Monaco defines no key \`${key}\` in this place.`);
  expect(compare(version("Read Spans"), version("'Read Spans'")).verdict).toBe("equal");
});

test("many unchanged groups are counted instead of named", () => {
  const others = [..."abcdef"].map((name) => groupWith("Read Spans", name)).join("");
  const { text } = compare(account(others + groupWith(BOUNDED_LOGS)), account(others + groupWith("Read Logs")));
  expect(text).toContain("group shop: wider");
  expect(text).toContain("\n6 groups: equal\n");
});
