import { afterAll, beforeAll, expect, test } from "vitest";
import scenario from "../policy/access/access-cases.json";
import { startTestServer, type TestServer } from "../support/server.js";

let server: TestServer;

beforeAll(async () => {
  server = await startTestServer();
  for (const { name, ...rest } of scenario.buckets) await server.bucket(name, rest);
  for (const { key, table, bucket, fields } of scenario.records)
    await server.admin.ingest(table, [{ ...fields, key }], bucket);
  for (const { key, view, fields } of scenario.entities) {
    const upsert =
      "mutation($view: String!, $entities: [EntityInput!]!) { upsertEntities(view: $view, entities: $entities) { accepted } }";
    await server.admin.run(upsert, { view, entities: [{ id: key, fields: { ...fields, key } }] });
  }
});
afterAll(() => server.close());

test.each(scenario.cases)("$name", async ({ bindings, visible }) => {
  const user = await server.user(bindings);
  const seen = [];
  for (const source of [
    'records(table: "logs")',
    'records(table: "events")',
    'records(table: "bizevents")',
    'entities(view: "dt.entity")',
  ]) {
    const { data, errors } = await user.send(`{ found: ${source} { totalCount nodes { fields } } }`);
    if (errors) {
      expect(errors[0].extensions).toMatchObject({
        code: "FORBIDDEN",
        missingPermissions: expect.arrayContaining([expect.any(String)]),
      });
      continue;
    }
    expect(data.found.totalCount).toBe(data.found.nodes.length);
    seen.push(...data.found.nodes.map((node: any) => node.fields.key));
  }
  expect(seen.sort()).toEqual([...visible].sort());

  const explained = [];
  for (const { key, table, bucket, fields } of scenario.records) {
    const query =
      "query($table: String!, $bucket: String, $fields: JSON) { explainAccess(table: $table, bucket: $bucket, record: $fields) { allowed } }";
    if ((await user.run(query, { table, bucket, fields })).explainAccess.allowed) explained.push(key);
  }
  expect(explained).toEqual(scenario.records.map(({ key }) => key).filter((key) => seen.includes(key)));
});
