/** A DQL query gives the same result whether the store does part of its work or the engine does all of it. */
import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../server/core/limits.js";
import { memorySource } from "../../server/dql/memory-source.js";
import { toGrailResult } from "../../server/dql/result.js";
import { runQuery } from "../../server/dql/run.js";
import type { DataSource, ScanRequest } from "../../server/dql/source.js";
import { recordScope } from "../../server/policy/access/scope.js";
import { type Environment, loadEnvironment } from "../../server/store/environment.js";
import { openRecordStore } from "../../server/store/open-record-store.js";
import { type Database, openDatabase } from "../../server/store/postgres/database.js";
import { accessOf } from "../support/access.js";
import { preparedStatements } from "../support/database.js";
import { seeded } from "../support/seeded.js";
import { startTestServer, type TestServer } from "../support/server.js";

const NOW = Date.now() * 1000;
const BUCKETS = ["first_logs", "second_logs"];
const SCALARS = [
  0,
  1,
  2,
  -3,
  0.5,
  1.5,
  "1",
  "a",
  "A",
  "ab",
  "a*",
  "An ERROR: 1\u212a",
  "",
  "é",
  "😀",
  "\uffff",
  true,
  false,
  null,
];
const value = fc.oneof(
  { weight: 5, arbitrary: fc.constantFrom<unknown>(...SCALARS) },
  fc.constantFrom(["a", "ab"], [1], [["a"]], [], { a: 1 }),
);
const records = fc
  .sample(
    fc.record(
      { x: value, y: value, "k8s.namespace.name": value, n: fc.constantFrom(1, 2, 7, 0.5, null) },
      { requiredKeys: [] },
    ),
    { ...seeded(1), numRuns: 200 },
  )
  .map((fields, index) => ({
    timestamp: NOW - (index + 1) * 60e6,
    bucket: BUCKETS[index % 2]!,
    fields: { ...fields, index },
  }));

const field = fc.constantFrom("x", "y", "n", "k8s.namespace.name", "dt.system.bucket");
const text = fc.constantFrom('"a"', '"ab"', '"a*"', '""', '"é"', '"😀"', '"first_logs"', '"\\u0000"');
const literal = fc.oneof(text, fc.constantFrom("1", "1.0", "0.5", "-3", "true", "null", "1s"));
const operator = fc.constantFrom("==", "!=", "<", "<=", ">", ">=");
const joined = (...parts: (fc.Arbitrary<string> | string)[]) =>
  fc
    .tuple(...parts.map((part) => (typeof part === "string" ? fc.constant(part) : part)))
    .map((texts) => texts.join(" "));
const { condition } = fc.letrec<{ condition: string }>((tie) => ({
  condition: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(
      field,
      joined(field, operator, literal),
      joined(literal, operator, field),
      joined("timestamp", operator, "now() -", fc.constantFrom("30m", "30m + 1ns", "5h")),
      joined(fc.constantFrom("isNull(", "isNotNull("), field, ")"),
      joined(
        fc.constantFrom("contains(", "startsWith(", "endsWith("),
        field,
        ",",
        text,
        fc.constantFrom(")", ")", ", caseSensitive: false)"),
      ),
      joined(fc.constantFrom("in(", "in(", "matchesValue("), field, ", {", text, ",", text, "})"),
      joined("in(", field, ",", literal, ")"),
      joined(
        fc.constantFrom("matchesPhrase(", "matchesValue("),
        field,
        ",",
        fc.constantFrom('"error"', '"*Error: 1k"', '"an e*"'),
        ")",
      ),
    ),
    joined("not (", tie("condition"), ")"),
    joined("(", tie("condition"), fc.constantFrom("and", "or"), tie("condition"), ")"),
  ),
}));
const aggregate = fc.oneof(
  fc.constant("count()"),
  joined("countIf(", condition, ")"),
  joined(
    fc.constantFrom("sum(", "avg(", "min(", "max(", "median(", "countDistinct(", "countDistinctExact("),
    field,
    ")",
  ),
  joined("percentile(", field, ", 75)"),
);
const by = fc.oneof(fc.constant(""), joined(", by: {", field, fc.constantFrom("", ", y", ", bin(timestamp, 7m)"), "}"));
const query = joined(
  "fetch logs",
  fc.constantFrom("", ", from: -3h, to: -10m"),
  fc
    .array(joined(fc.constantFrom("| filter", "| filterOut"), condition), { maxLength: 2 })
    .map((filters) => filters.join(" ")),
  fc.oneof(
    fc.constant("| sort index"),
    joined(
      "| sort timestamp",
      fc.constantFrom("asc", "desc"),
      fc.constantFrom("", "| filter n > 1", '| filter lower(x) == "a"'),
      "| limit 5 | fields index, y",
    ),
    joined("| summarize p =", aggregate, ", q =", aggregate, by),
    joined("| makeTimeseries p =", aggregate, by, fc.constantFrom(", interval: 30m", ", interval: 1h, from: -1h")),
  ),
);

let server: TestServer;
let db: Database;
let store: ReturnType<typeof openRecordStore>;
let environment: Environment;
const bucketId = (name: string) => environment.buckets.find((bucket) => bucket.name === name)!.id;

beforeAll(async () => {
  server = await startTestServer();
  for (const name of BUCKETS) await server.bucket(name);
  db = openDatabase({ url: server.databaseUrl, limits: DEFAULT_LIMITS, preparedStatements });
  environment = await loadEnvironment(db.prisma, "any");
  store = openRecordStore(db);
  const batch = store.newBatch("logs");
  for (const { bucket, timestamp, fields } of records)
    batch.add({ bucketId: bucketId(bucket), timestamp, json: JSON.stringify(fields) });
  await batch.write();
});
afterAll(async () => {
  await store.close();
  await db.close();
  await server.close();
});

/** A source on the real store. It takes the hints at their word, and counts what it is asked. */
function storeSource(used: Record<string, number>, summaryRows = 10_000): DataSource {
  const scope = recordScope(
    accessOf(["ALLOW storage:buckets:read, storage:logs:read;"]),
    environment,
    "logs",
    NOW / 1000,
  );
  const selectionOf = ({ from, to, filter, search }: ScanRequest) => ({ scope, from, to, filter, search });
  return {
    ...memorySource({ logs: [] }),
    async *scan(request) {
      for (const member of Object.keys(used)) if (request[member as keyof ScanRequest]) used[member]!++;
      const page = await store.readPage(
        selectionOf(request),
        { order: request.order ?? "OLDEST_FIRST", first: request.limit ?? 1000 },
        environment.ids,
      );
      yield page.nodes.map(({ timestamp, bucket, json }) => {
        const fields = Object.entries(JSON.parse(json)).filter(([name]) => request.fields?.includes(name) ?? true);
        return { timestamp, bucket, fields: Object.fromEntries(fields) };
      });
    },
    pushdown: {
      summaryRows,
      summarize(request, summary) {
        used.summary!++;
        return store.summarize(selectionOf(request), summary);
      },
    },
  };
}

/** The records and their types. Doubles are rounded, since the order in which they are added may differ. */
async function answer(text: string, source: DataSource, timezone?: string) {
  const { records, types } = toGrailResult(await runQuery(text, source, { now: NOW, timezone }));
  const rounded = JSON.stringify(records, (_, item) =>
    typeof item === "number" ? Number(item.toPrecision(12)) : item,
  );
  return { records: JSON.parse(rounded), types: text.endsWith("sort index") ? [] : types };
}

test.each([
  ["rows", 0],
  ["rows and segments", 1],
  ["segments", 2],
])("every plan on %s equals the one in memory", async (_, sealedBuckets) => {
  for (const name of BUCKETS.slice(0, sealedBuckets)) await store.sealBucket(bucketId(name));
  const used = { filter: 0, search: 0, order: 0, limit: 0, fields: 0, summary: 0 };
  await fc.assert(
    fc.asyncProperty(query, fc.constantFrom("UTC", "UTC", "Asia/Kathmandu"), async (text, timezone) => {
      expect(await answer(text, storeSource(used), timezone)).toEqual(
        await answer(text, memorySource({ logs: records }), timezone),
      );
    }),
    seeded(2 + sealedBuckets, 150),
  );
  for (const count of Object.values(used)) expect(count).toBeGreaterThan(0);
});

test("a summary with more rows than the store may return is computed in memory", async () => {
  const text = "fetch logs | summarize count(), by: {index}";
  const used = { fields: 0, summary: 0 };
  expect(await answer(text, storeSource(used, 10))).toEqual(await answer(text, memorySource({ logs: records })));
  expect(used).toEqual({ fields: 1, summary: 1 });
});

test.each([
  'filter x == "a" and not (n < 2 or isNull(y)) | summarize count(), by: {y}',
  'filter contains(x, "a") | summarize countIf(n > 1), avg(n), by: {bin(timestamp, 5m)}',
  'filterOut in(x, {"a", "b"}) | makeTimeseries sum(n), by: {dt.system.bucket}',
])("the store answers `%s` without handing over a record", async (commands) => {
  const used = { object: 0, summary: 0 };
  expect((await answer(`fetch logs | ${commands}`, storeSource(used))).records).not.toEqual([]);
  expect(used.object).toBe(0);
});
