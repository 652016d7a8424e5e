/** A repeated `records` query is compiled and skips Yoga. A client must not be able to tell the difference. */
import { parse } from "graphql";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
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

const recordsResolver = vi.spyOn(schema.getQueryType()!.getFields().records as any, "resolve");

/** Which executor called the `records` resolver each time. The compiled one passes an empty `info`. */
function executorsUsed(): string[] {
  return recordsResolver.mock.calls.map(([, , , info]: any[]) => (info.fieldName ? "yoga" : "compiled"));
}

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

test("only `records` queries without directives are compiled", () => {
  expect(compileQuery(schema, parse(PAGE))).toBeDefined();
  for (const text of [
    '{ viewer { name } records(table: "logs") { totalCount } }',
    'query($all: Boolean!) { records(table: "logs") { totalCount @include(if: $all) } }',
    'mutation { deleteBucket(name: "a") }',
  ])
    expect(compileQuery(schema, parse(text))).toBeUndefined();
});

test.each([
  ["succeeds", {}],
  ["fails", { after: "nowhere" }],
])("a repeated query that %s runs once, in the compiled executor", async (_, variables) => {
  const query = `query($after: String) { records(table: "logs", after: $after) { nodes { id } } } # ${++texts}`;
  recordsResolver.mockClear();
  for (const _ of [1, 2, 3]) await post({ query, variables });
  expect(executorsUsed()).toEqual(["yoga", "compiled", "compiled"]);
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
])("both executors give the same response, given %s", async (_, rest) => {
  for (const accept of ["application/json", "application/graphql-response+json", "text/event-stream"]) {
    const query = `${PAGE} # ${++texts}`;
    const first = await post({ query, ...rest }, { accept });
    await post({ query }, { accept });
    recordsResolver.mockClear();
    expect(await post({ query, ...rest }, { accept })).toEqual(first);
    expect(executorsUsed()).not.toContain(accept === "text/event-stream" ? "compiled" : "yoga");
  }
});

test("a compiled query checks the caller's access on every request", async () => {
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
