/** A repeated query is compiled, and skips Yoga. Nobody may be able to tell. */
import { parse } from "graphql";
import { afterAll, beforeAll, expect, test } from "vitest";
import { compileQuery } from "../../server/graphql/compile.js";
import { schema } from "../../server/graphql/schema.js";
import { startTestServer, type TestServer } from "../support/server.js";

const PAGE = `query Page($table: String = "logs", $first: Int, $after: String, $filter: Filter, $from: Time, $only: [String!]) {
  __typename
  records(table: $table, first: $first, after: $after, filter: $filter, from: $from) {
    totalCount nodes { id ...Parts ... on Record { __proto__: bucket __typename } some: fields(only: $only) }
    edges { cursor node { ...Parts } } pageInfo { hasNextPage hasPreviousPage startCursor endCursor }
  }
  again: records(table: "logs", order: OLDEST_FIRST, filter: { field: "n", in: [1, $first] }) { nodes { fields } }
}
fragment Parts on Record { timestamp fields }`;

let server: TestServer;
let texts = 0;

beforeAll(async () => {
  server = await startTestServer();
  await server.admin.ingest("logs", [{ n: 1, content: 'é "😀"\n' }, { n: 2, list: [1, null] }, { n: 3 }]);
});
afterAll(() => server.close());

async function post(body: object, headers: object = {}) {
  const response = await fetch(`${server.url}/graphql`, {
    method: "POST",
    headers: { ...server.admin.headers, ...headers },
    body: JSON.stringify(body),
  });
  return { status: response.status, type: response.headers.get("content-type"), text: await response.text() };
}

test("compiles the queries of records, and leaves the rest", () => {
  expect(compileQuery(schema, parse(PAGE))).toBeDefined();
  for (const text of [
    '{ viewer { name } records(table: "logs") { totalCount } }',
    'query($all: Boolean!) { records(table: "logs") { totalCount @include(if: $all) } }',
    'mutation { deleteBucket(name: "a") }',
  ])
    expect(compileQuery(schema, parse(text))).toBeUndefined();
});

test.each([
  ["no variables", {}],
  ["variables", { variables: { first: 2, from: "now-1h", only: ["n"], filter: { not: { field: "n", equals: 3 } } } }],
  ["an empty page", { variables: { first: 0 } }],
  ["a variable of the wrong type", { variables: { first: "many" } }],
  ["variables that are no object", { variables: "none" }],
  ["a refused argument", { variables: { after: "nowhere" } }],
  ["an unknown table", { variables: { table: "nothing" } }],
  ["a forbidden table", { variables: { table: "entities" } }],
  ["an unknown operation", { operationName: "Other" }],
  ["an unknown parameter", { other: 1 }],
])("answers alike, given %s", async (_, rest) => {
  for (const accept of ["application/json", "application/graphql-response+json", "text/event-stream"]) {
    const query = `${PAGE} # ${++texts}`;
    const first = await post({ query, ...rest }, { accept });
    await post({ query }, { accept });
    expect(await post({ query, ...rest }, { accept })).toEqual(first);
  }
});

test("checks each caller anew", async () => {
  const query = '{ records(table: "logs") { totalCount } }';
  const reader = await server.user([{ policy: "Read logs" }]);
  for (const _ of [1, 2, 3]) expect((await reader.run(query)).records.totalCount).toBe(3);
  expect(await server.anonymous.send(query)).toMatchObject({ status: 401, data: null });
  await server.admin.run("mutation($id: ID!) { unbindPolicy(id: $id) }", { id: reader.bindingIds[0] });
  expect(await reader.send(query)).toMatchObject({
    data: null,
    errors: [{ path: ["records"], extensions: { code: "FORBIDDEN" } }],
  });
});
