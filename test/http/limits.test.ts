/** Tests each limit against a real server process with a capped heap, which would crash if a check came too late. */
import { gzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { createDatabase, preparedStatements } from "../support/database.js";
import { servePail } from "../support/process.js";
import { ADMIN_TOKEN, administer, clientFor, startTestServer } from "../support/server.js";

const INGEST = 'mutation($records: [JSON!]!) { ingest(table: "logs", records: $records) { accepted } }';
const FILTER = 'query($filter: Filter) { records(table: "logs", filter: $filter) { totalCount } }';
const body = (query: string, variables = "{}") => `{"query": ${JSON.stringify(query)}, "variables": ${variables}}`;
const nested = (open: string, core: string, close: string, depth: number) =>
  open.repeat(depth) + core + close.repeat(depth);
const times = (count: number, make: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => make(index)).join(",");
const leaf = '{"field": "a", "exists": true}';
const doubling = times(40, (level) => `fragment f${level} on Query { ...f${level + 1} ...f${level + 1} }`);

const REFUSALS: [limit: string, body: () => string | Buffer][] = [
  ["bodyBytes", () => " ".repeat(17 * 1024 * 1024)],
  ["bodyBytes", () => Buffer.concat(Array(200).fill(gzipSync(Buffer.alloc(10 * 1024 * 1024, " "))))],
  ["jsonDepth", () => body(INGEST, `{"records": ${nested("[", "", "]", 3_000_000)}}`)],
  ["jsonContainers", () => body(INGEST, `{"records": [${"{},".repeat(5_000_000)}{}]}`)],
  ["recordsPerRequest", () => body(INGEST, `{"records": [${times(50_001, () => "{}")}]}`)],
  ["fieldsPerRecord", () => body(INGEST, `{"records": [{${times(501, (index) => `"f${index}": 1`)}}]}`)],
  ["recordDepth", () => body(INGEST, `{"records": [${nested('{"a":', "1", "}", 17)}]}`)],
  ["recordDepth", () => body(INGEST, `{"records": [{"a": ${nested("[", "1", "]", 400)}}]}`)],
  ["pageSize", () => body('{ records(table: "logs", first: 1001) { totalCount } }')],
  ["summaryRows", () => body('{ summarize(table: "logs", limit: 10001) { truncated } }')],
  ["filterDepth", () => body(FILTER, `{"filter": ${nested('{"not":', leaf, "}", 20)}}`)],
  ["filterDepth", () => body(FILTER, `{"filter": ${nested('{"not":', leaf, "}", 500)}}`)],
  ["filterNodes", () => body(FILTER, `{"filter": {"or": [${times(500, () => leaf)}]}}`)],
  [
    "policyBytes",
    () =>
      body(
        "query($text: String!) { validatePolicy(statements: $text) { code } }",
        JSON.stringify({ text: " ".repeat(1024 * 1024 + 1) }),
      ),
  ],
  ["graphqlDepth", () => body(`{ viewer ${nested("{ groups { members ", "{ name }", "} }", 10)} }`)],
  [
    "graphqlDepth",
    () => body(`{ records(table: "logs", filter: ${nested("{not:", "{}", "}", 10_000)}) { totalCount } }`),
  ],
  ["graphqlAliases", () => body(`{ ${times(101, (index) => `a${index}: viewer { name }`)} }`)],
  ["graphqlComparisons", () => body(`{ ${"viewer { name } ".repeat(10_000)} }`)],
  [
    "graphqlCost",
    () =>
      body(
        `{ __schema { ...f0 } } ${doubling.replaceAll("Query", "__Schema")} fragment f40 on __Schema { description }`,
      ),
  ],
  ["graphqlTokens", () => body(`{ ${"viewer { name } ".repeat(500_000)} }`)],
  [
    "graphqlCost",
    () => body(`{ ${times(90, (index) => `a${index}: records(table: "logs", first: 1000) { nodes { id fields } }`)} }`),
  ],
  ["graphqlCost", () => body(`{ ...f0 } ${doubling} fragment f40 on Query { viewer { name } }`)],
];

test("each limit is named in its error, and a request just within it succeeds", async () => {
  const database = await createDatabase();
  onTestFinished(database.drop);
  const env = {
    DATABASE_URL: database.url,
    PAIL_PREPARED_STATEMENTS: preparedStatements ? "on" : "off",
    PAIL_ADMIN_TOKEN: ADMIN_TOKEN,
    NODE_OPTIONS: "--max-old-space-size=200",
  };
  const admin = clientFor((await servePail([], { env })).url, ADMIN_TOKEN);
  const send = async (sent: string | Buffer, headers: object = admin.headers): Promise<any> => {
    const init = {
      method: "POST",
      headers: { ...headers, ...(typeof sent !== "string" && { "content-encoding": "gzip" }) },
      body: sent,
    };
    return (await fetch(`${admin.url}/graphql`, { ...init, signal: AbortSignal.timeout(20_000) })).json();
  };
  for (const [limit, make] of REFUSALS) {
    const { errors } = await send(make());
    expect(errors?.[0], limit).toMatchObject({
      message: expect.stringContaining(limit),
      extensions: { code: "LIMIT_EXCEEDED", limit },
    });
  }
  expect((await send(" ".repeat(1024 * 1024), { "content-type": "application/json" })).errors[0].extensions.code).toBe(
    "UNAUTHENTICATED",
  );

  for (const within of [
    body(INGEST, `{"records": [${times(50_000, () => "{}")}]}`),
    body(INGEST, `{"records": [{${times(500, (index) => `"f${index}": 1`)}}, ${nested('{"a":', "1", "}", 16)}]}`),
    body(FILTER, `{"filter": ${nested('{"not":', leaf, "}", 19)}}`),
    body(
      '{ records(table: "logs", first: 1000) { totalCount edges { cursor node { id timestamp bucket fields } } nodes { id timestamp bucket fields } pageInfo { endCursor hasNextPage } } }',
    ),
    body(`{ ${"viewer { name } ".repeat(50)} }`),
  ]) {
    expect((await send(within)).errors).toBeUndefined();
  }

  // Backtracking over these stars would never end.
  const stars = `${"*a".repeat(200)}*b`;
  await admin.ingest("spans", [
    { "host.name": "a".repeat(5000) },
    { "host.name": ["a".repeat(5000)] },
    { "host.name": `${"a".repeat(5000)}b` },
  ]);
  const user = await administer(admin).user([
    `ALLOW storage:buckets:read; ALLOW storage:spans:read WHERE storage:host.name MATCH ("${stars}");`,
  ]);
  expect(await user.fields("spans")).toHaveLength(1);
  expect(await admin.fields("spans", `filter: { field: "host.name", matches: ["${stars}"] }`)).toHaveLength(1);
  expect(
    (await user.run(`{ explainAccess(table: "spans", record: { host: { name: "${"a".repeat(5000)}" } }) { allowed } }`))
      .explainAccess.allowed,
  ).toBe(false);
}, 180_000);

test("relations in a cycle stop at the cost limit", async () => {
  const server = await startTestServer();
  onTestFinished(server.close);
  const query = `{ users ${nested("{ groups { members ", "{ name }", "} }", 8)} }`;
  expect((await server.admin.send(query)).errors).toBeUndefined();
  for (let index = 0; index < 9; index++) await server.create("User", { name: `member-${index}`, groups: ["admins"] });
  expect(await server.admin.refusal(query)).toMatchObject({ limit: "graphqlCost" });
});

test("each user has a request rate of their own", async () => {
  const server = await startTestServer({ limits: { requestsPerSecond: 5 } });
  onTestFinished(server.close);
  const user = await server.user();
  const answers = await Promise.all(
    Array.from({ length: 60 }, () => fetch(`${server.url}/graphql?query={viewer{name}}`, { headers: user.headers })),
  );
  const refused = answers.find(({ status }) => status === 429)!;
  expect(refused.headers.get("retry-after")).toBe("1");
  expect(await refused.json()).toMatchObject({
    errors: [{ extensions: { code: "LIMIT_EXCEEDED", limit: "requestsPerSecond" } }],
  });
  expect(answers.filter(({ status }) => status === 200).length).toBeGreaterThanOrEqual(5);
  expect((await server.admin.send("{ viewer { name } }")).status).toBe(200);
});
