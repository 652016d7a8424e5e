import { expect, test } from "vitest";
import { lintAll } from "./lint-all.js";

const FILES = {
  "logs.policy": 'ALLOW storage:logs:read WHERE storage:host.name = "web";',
  "buckets.policy": 'ALLOW storage:buckets:read WHERE storage:bucket-name = "shop";',
  "host.boundary": 'storage:host.name = "web"',
  "table.boundary": 'storage:table-name = "logs"',
  "context.boundary": 'storage:dt.security_context MATCH ("a")',
};
const SHOP = "buckets: [{ name: shop, table: logs }]\n";
const group = (name: string, ...bindings: string[]) =>
  `  - name: ${name}\n    bindings:\n${bindings.map((binding) => `      - { policy: ${binding} }\n`).join("")}`;

/** Each finding of one file, as its code and what it underlines. */
async function found(file: string, yaml: string, more: Record<string, string> = {}) {
  const files: Record<string, string> = { ...FILES, ...more, "pail.yaml": yaml };
  return (await lintAll(files))[file]!.map(({ code, span }) => `${code} ${files[file]!.slice(span.start, span.end)}`);
}

test("a finding goes away when another policy of the group answers it", async () => {
  const yaml = `${SHOP}groups:\n${group("a", "logs.policy", "buckets.policy")}`;
  expect(await found("logs.policy", yaml)).toEqual([]);
  expect(await found("buckets.policy", yaml)).toEqual([]);
});

test("it stays if that bucket is another table's, or if one group lacks the answer", async () => {
  const both = `groups:\n${group("a", "logs.policy", "buckets.policy")}`;
  const finding = ["missing-bucket-permission storage:logs:read"];
  expect(await found("logs.policy", SHOP.replace("logs", "spans") + both)).toEqual(finding);
  expect(await found("logs.policy", SHOP + both + group("b", "logs.policy"))).toEqual(finding);
});

test("it goes away when every member has the answer from another group", async () => {
  const yaml = `${SHOP}groups:\n${group("a", "logs.policy")}${group("all", "buckets.policy")}users:\n  - { name: dev, groups: [a, all] }\n`;
  expect(await found("logs.policy", yaml)).toEqual([]);
  expect(await found("logs.policy", `${yaml}  - { name: guest, groups: [a] }`)).toHaveLength(1);
});

test("names, prefixes and patterns must match something in the workspace", async () => {
  const policy = `ALLOW storage:fieldsets:read WHERE storage:bucket-name MATCH ("sh*", "x*", "dt.system.events", "\${global:userId}")
    AND storage:bucket-name NOT STARTSWITH "shed" AND storage:fieldset-name IN ("cards", "builtin-sensitive-spans");`;
  const findings = await found("a.policy", SHOP, { "a.policy": policy });
  expect(findings.filter((finding) => finding.startsWith("unknown"))).toEqual([
    'unknown-bucket "x*"',
    'unknown-bucket "shed"',
    'unknown-fieldset "cards"',
  ]);
  expect(await found("a.boundary", SHOP, { "a.boundary": 'storage:bucket-name = "shop2"' })).toEqual([
    'unknown-bucket "shop2"',
  ]);
});

test("a pail.yaml with settings alone knows nothing of buckets", async () => {
  expect(await found("buckets.policy", "rules: { missing-table-permission: off }")).toEqual([]);
});

test("a condition is moot beside an unconditional ALLOW, unless a boundary narrows that", async () => {
  const yaml = (other: string) => `groups:\n${group("a", "logs.policy", other)}`;
  expect(await found("logs.policy", yaml("Read logs"))).toEqual(["moot-in-group storage:logs:read"]);
  expect(await found("logs.policy", yaml("Read logs, boundaries: [context.boundary]"))).toEqual([]);
  expect(await found("logs.policy", yaml("Read logs, boundaries: [table.boundary]"))).toEqual([
    "moot-in-group storage:logs:read",
  ]);
});

test("each boundary that leaves a table unrestricted is reported", async () => {
  const yaml = `groups:\n${group("a", "Read default monitoring data, boundaries: [context.boundary, host.boundary]")}`;
  expect(await found("pail.yaml", yaml)).toEqual(["unrestricted-table host.boundary"]);
  expect(await found("pail.yaml", `${yaml.trimEnd()} # pail-ignore unrestricted-table: entities are public`)).toEqual(
    [],
  );
  expect(await found("pail.yaml", `groups:\n${group("a", "Read logs, boundaries: [table.boundary]")}`)).toEqual([]);
});

test("a binding is a duplicate only with the same parameters and boundaries", async () => {
  const more = { "t.policy": 'ALLOW storage:logs:read WHERE storage:host.name = "${bindParam:a}";' };
  const yaml = (value: string) =>
    `groups:\n${group("a", "t.policy, parameters: { a: x }", `./t.policy, parameters: { a: ${value} }`)}`;
  expect(await found("pail.yaml", yaml("x"), more)).toEqual(["duplicate-binding ./t.policy"]);
  expect(await found("pail.yaml", yaml("y"), more)).toEqual([]);
});

test("pail.yaml adds permissions, and cannot lower an error", async () => {
  const yaml = "permissions: [{ name: 'new:thing:read' }]\nrules: { unknown-permission: off, nonsense: off }";
  const more = { "a.policy": "ALLOW new:thing:read, storage:thing:read;" };
  expect(await found("a.policy", yaml, more)).toEqual(["unknown-permission storage:thing:read"]);
  expect(await found("pail.yaml", yaml)).toEqual([
    "invalid-rule-setting unknown-permission",
    "invalid-rule-setting nonsense",
  ]);
});

test("a .pol file that the workspace deploys is no template", async () => {
  const more = { "a.pol": 'ALLOW slo:slos:read WHERE global:userGroup = "${var.group}";' };
  expect(await found("a.pol", SHOP, more)).toEqual([]);
  expect(await found("a.pol", `groups:\n${group("a", "a.pol")}`, more)).toEqual(["invalid-placeholder ${var.group}"]);
});

test.each([
  ['IN ("${bindParam:team}_logs", "default_logs")', "shop", []],
  [
    'IN ("${bindParam:team}_logs", "default_logs")',
    "shp",
    ['"shp_logs", which matches no bucket of the workspace. Did you mean "shop_logs"?'],
  ],
  ['= "${bindParam:team}_logs"', "Shop", ['"Shop_logs"']],
  ['STARTSWITH "${bindParam:team}"', "sh", []],
  ['NOT STARTSWITH "${bindParam:team}"', "x", ['"x*"']],
  ['MATCH ("default_*", "${bindParam:team}_*")', "search", ['"search_*"']],
  ['IN ("${bindParam:team}")', "[shop_logs, dt.system.events, gone]", ['"gone"']],
  ['= "${bindParam:team}_${global:userId}"', "gone", []],
  ['= "${bindParam:team}" // pail-ignore unknown-bucket\n', "gone", []],
])("a bucket %s with the team %s is checked on its binding", async (condition, team, messages) => {
  const yaml = (binding) => `buckets: [{ name: shop_logs, table: logs }]
groups:\n${group("a", `${binding}, parameters: { team: ${team} }`)}`;
  const files = {
    "t.policy": `ALLOW storage:buckets:read WHERE storage:bucket-name ${condition};`,
    "t.boundary": `storage:bucket-name ${condition};`,
  };
  for (const binding of ["t.policy", "Read logs, boundaries: [t.boundary]"])
    expect((await lintAll({ ...files, "pail.yaml": yaml(binding) }))["pail.yaml"]).toMatchObject(
      messages.map((message) => ({ code: "unknown-bucket", message: expect.stringContaining(message) })),
    );
});
