import { expect, test } from "vitest";
import { accountOf } from "../lint-all.js";

const POLICIES = "policies:\n  - { id: logs, name: Logs, policy: 'ALLOW storage:logs:read;' }\n";
const TEMPLATE = '{ "table": "{{ .table }}", "displayName": "{{.name}}", "retentionDays": {{.days}} }';
const CONFIG = "template: bucket.json, parameters: { table: logs, days: { type: value, value: 90 } }";

const filesWith = ({ project = "{ name: shop }", config = CONFIG, more = "", template = TEMPLATE }) => ({
  "manifest.yaml": `projects: [${project}]\n`,
  "shop/policies.yaml": POLICIES,
  "shop/storage/bucket.json": template,
  "shop/storage/config.yaml": `configs:
  - { id: rule, type: { settings: { schema: rules } }, config: { template: rule.json } }
  - id: Web.Logs
    type: bucket
    config: { ${config} }
    ${more}
`,
});
const override = (text: string) => `environmentOverrides: [{ environment: prod, override: { ${text} } }]`;

test.each([
  ["its project and its id", {}, "shop_weblogs"],
  ["a project whose name Grail would refuse", { project: "{ name: 1-A_Shop, path: shop }" }, "ashop_weblogs"],
  ["a project in a grouping", { project: "{ name: all, path: shop, type: grouping }" }, "allstorage_weblogs"],
  ["its originObjectId", { config: `${CONFIG}, originObjectId: audit` }, "audit"],
])("a bucket is named after %s", (_, options, name) => {
  const { customBuckets, unknownParts } = accountOf(filesWith(options));
  expect(customBuckets).toEqual([{ name, table: "logs", retentionDays: 90 }]);
  expect(unknownParts).toEqual([]);
});

test("a skipped bucket is left out, unless an environment may deploy it", () => {
  const config = `${CONFIG}, skip: true`;
  expect(accountOf(filesWith({ config })).customBuckets).toEqual([]);
  expect(accountOf(filesWith({ config, more: override("skip: false") })).customBuckets).toHaveLength(1);
});

test.each([
  [{ project: "" }, /name of its project/],
  [{ config: "template: missing.json" }, /template is missing/],
  [{ config: "template: bucket.json, parameters: { table: { type: environment, name: TABLE } }" }, /Its table/],
  [{ template: '{ {{ if .a }}"table": "logs"{{ else }}"table": "spans"{{ end }} }' }, /Its table/],
  [{ more: override("parameters: { table: spans }") }, /Its table/],
  [{ more: override("originObjectId: other") }, /An override/],
])("a bucket whose name or table cannot be told is named as not examined: %j", (options, reason) => {
  const { customBuckets, unknownParts } = accountOf(filesWith(options));
  expect(customBuckets).toEqual([]);
  expect(unknownParts).toMatchObject([
    { kind: "bucket", name: "Web.Logs in shop/storage/config.yaml", reason: expect.stringMatching(reason) },
  ]);
});

test("a wrong table is reported in the template", () => {
  expect(accountOf(filesWith({ template: '{ "table": "log" }' })).findings).toMatchObject([
    { code: "invalid-bucket", file: "shop/storage/bucket.json", span: { start: 12, end: 15 } },
  ]);
});
