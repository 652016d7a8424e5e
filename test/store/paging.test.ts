/** A plan for a page gives up after so much work. These readers' records lie beyond that, and must still be found. */
import { afterAll, beforeAll, expect, test } from "vitest";
import { startTestServer, type TestServer } from "../support/server.js";

const START = Date.now() - 3_600_000;
const LONG = "é'\\".repeat(40);
const contexts = [
  "old-a",
  ["old-a", "old-b"],
  [...Array.from({ length: 2000 }, (_, index) => `other-${index}`), "old-c"],
  [`${LONG}1`],
  [`${LONG}2`],
  ...Array.from({ length: 150 }, (_, index) => `wide-${index}`),
];
const sought = contexts.map((context, n) => ({ n, "dt.security_context": context, "host.name": `host-${n}` }));

let server: TestServer;

beforeAll(async () => {
  server = await startTestServer();
  await server.bucket("busy");
  await server.admin.ingest(
    "logs",
    sought.map((record) => ({ ...record, timestamp: START + record.n })),
  );
  const noise = Array.from({ length: 31_000 }, (_, n) => ({ "dt.security_context": n % 5 ? "noise" : ["noise"] }));
  await server.admin.ingest("logs", noise, "busy");
});
afterAll(() => server.close());

const numbers = (from: number, to: number) => Array.from({ length: to - from + 1 }, (_, index) => to - index);

test.each([
  ["a few values", 'dt.security_context IN ("old-a", "wide-0")', [5, 0]],
  ["a prefix, also in lists of any length", 'dt.security_context MATCH ("old-*")', [2, 1, 0]],
  ["a long string in a list", `dt.security_context MATCH (${JSON.stringify(`${LONG}2`)})`, [4]],
  ["a prefix of more values than are sought one by one", 'dt.security_context STARTSWITH "wide-"', numbers(5, 154)],
  ["a long list", `dt.security_context IN (${numbers(0, 19).map((n) => `"wide-${n}"`)})`, numbers(5, 24)],
  ["a field with no index", 'host.name IN ("host-1", "host-9")', [9, 1]],
  ["a long list for that field", `host.name IN (${numbers(0, 19).map((n) => `"host-${n}"`)})`, numbers(0, 19)],
])("%s", async (_, condition, expected) => {
  const reader = await server.user([`ALLOW storage:buckets:read; ALLOW storage:logs:read WHERE storage:${condition};`]);
  // The second time, the plan that served is tried first.
  for (const _ of ["first", "again"]) {
    const found = [];
    for (let more = true, after: any; more; ) {
      const { records } = await reader.run(
        'query($after: String) { records(table: "logs", after: $after) { nodes { fields } pageInfo { hasNextPage endCursor } } }',
        { after },
      );
      found.push(...records.nodes.map(({ fields }: any) => fields.n));
      [more, after] = [records.pageInfo.hasNextPage, records.pageInfo.endCursor];
    }
    expect(found).toEqual(expected);
  }
});
