/** A DQL query gives the same result whether the store does part of its work or the engine does all of it. */
import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../server/core/limits.js";
import { memorySource } from "../../server/dql/memory-source.js";
import { toGrailResult } from "../../server/dql/result.js";
import { runQuery } from "../../server/dql/run.js";
import type { DataSource, ScanRequest } from "../../server/dql/source.js";
import { recordScope } from "../../server/policy/access/scope.js";
import type { Position } from "../../server/query/page.js";
import { scanTable } from "../../server/services/dql/scan-table.js";
import { type Environment, loadEnvironment } from "../../server/store/environment.js";
import { openRecordStore } from "../../server/store/open-record-store.js";
import { type Database, openDatabase } from "../../server/store/postgres/database.js";
import { accessOf } from "../support/access.js";
import { CITUS_URL } from "../support/citus.js";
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
  ...[
    "an error\nhere",
    "error_1",
    "éerror",
    "—Error—",
    "𝐀error",
    "İerror",
    "errorİ",
    "ERRORS",
    "hİ",
    "hİx",
    "HI",
    "ÉA",
  ],
  ...['say "hi"', "a.b", "ΟΣ", "\ufeffa"],
];
const value = fc.oneof(
  { weight: 5, arbitrary: fc.constantFrom<unknown>(...SCALARS) },
  fc.constantFrom(["a", "ab"], [1], [["a"]], [], { a: 1 }, ["x", "An error"], [{ error: [0.5, "Hi"] }], [true, null]),
);
const records = fc
  .sample(
    fc.record(
      {
        x: value,
        y: value,
        "k8s.namespace.name": value,
        n: fc.constantFrom(1, 2, 7, 0.5, null),
        whole: fc.constantFrom(-1, 5, 2 ** 40),
        huge: fc.constantFrom(1, 2 ** 53 - 1, 1 - 2 ** 53),
      },
      { requiredKeys: [] },
    ),
    { ...seeded(1), numRuns: 200 },
  )
  .map((fields, index) => ({
    timestamp: NOW - (index + 1) * 60e6,
    bucket: BUCKETS[index % 2]!,
    fields: {
      ...fields,
      index,
      ...(index % 50 === 0 && { rare: SCALARS[11 + index / 50], "dt.system.table": "errors" }),
    },
  }));

const field = fc.constantFrom("x", "y", "n", "rare", "k8s.namespace.name", "dt.system.bucket");
const text = fc.constantFrom('"a"', '"ab"', '"a*"', '""', '"é"', '"😀"', '"first_logs"', '"\\u0000"');
const PHRASES = [
  ...[
    "error",
    "ERROR",
    "err*",
    "*ror",
    "e*r",
    "error*here",
    "*Error: 1k",
    "an e*",
    "error: 1",
    "hi",
    "h*i",
    "h*x",
    "éa",
  ],
  ...["a", "", "*", "1", "0.5", "-3", "true", 'y "hi"', "a.b", ".", "ος", "😀", "first_*"],
].map((each) => JSON.stringify(each));
const phrase = fc.constantFrom(...PHRASES);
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
        phrase,
        fc.constantFrom(")", ")", ", caseSensitive: true)"),
      ),
      joined(field, "~", phrase),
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
  joined(fc.constantFrom("sum(", "min(", "max("), fc.constantFrom("n", "whole", "huge"), ")"),
  joined("percentile(", field, ", 75)"),
);
const by = fc.oneof(
  fc.constant(""),
  joined(
    ", by: {",
    field,
    fc.constantFrom("", ", y", ", bin(timestamp, 7m)", ", bin(timestamp, 1h)", ", bin(n, 5)"),
    "}",
  ),
);
const query = joined(
  "fetch logs",
  fc.constantFrom("", ", from: -3h, to: -10m"),
  fc
    .array(
      fc.oneof(
        joined(fc.constantFrom("| filter", "| filterOut", "| search"), condition),
        joined("| search", fc.constantFrom("", "not", "n > 1 or"), phrase),
      ),
      { maxLength: 2 },
    )
    .map((filters) => filters.join(" ")),
  fc.oneof(
    fc.constant("| sort index"),
    joined(
      "| sort timestamp",
      fc.constantFrom("asc", "desc"),
      fc.constantFrom("", "| filter n > 1", '| filter lower(x) == "a"'),
      "| limit 5 | fields index, y",
    ),
    joined("| fields timestamp, x, y, rare, has = exists(n), dt.system.bucket", fc.constantFrom("", "| limit 30")),
    joined("| summarize p =", aggregate, ", q =", aggregate, by),
    joined("| summarize min(timestamp), max(timestamp)", by),
    joined("| makeTimeseries p =", aggregate, by, fc.constantFrom(", interval: 30m", ", interval: 1h, from: -1h")),
  ),
);

let server: TestServer;
let db: Database;
let store: ReturnType<typeof openRecordStore>;
let environment: Environment;
const bucketId = (name: string) => environment.buckets.find((bucket) => bucket.name === name)!.id;

/** Citus keeps its records as rows. */
const seal = (id: number) => CITUS_URL || store.sealBucket(id);

beforeAll(async () => {
  server = await startTestServer();
  for (const name of BUCKETS) await server.bucket(name);
  db = openDatabase({ url: server.databaseUrl, limits: DEFAULT_LIMITS, preparedStatements });
  environment = await loadEnvironment(db.prisma, "any");
  // The SQL for a bucket with a search index has one more condition, which must not drop a record.
  environment = { ...environment, buckets: environment.buckets.map((each) => ({ ...each, isIndexed: true })) };
  store = openRecordStore(db, { maxRecordsPerSegment: 40 });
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
  const selectionOf = ({ from, to, filter }: ScanRequest) => ({ scope, from, to, filter });
  return {
    ...memorySource({ logs: [] }),
    async *scan(request) {
      for (const member of Object.keys(used)) if (request[member as keyof ScanRequest]) used[member]!++;
      for await (const page of scanTable(store, selectionOf(request), request, environment.ids))
        yield page.map(({ timestamp, bucket, json }) => ({ timestamp, bucket, fields: JSON.parse(json) }));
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
])(
  "every plan on %s equals the one in memory",
  async (_, sealedBuckets) => {
    for (const name of BUCKETS.slice(0, sealedBuckets)) await seal(bucketId(name));
    const used = { filter: 0, order: 0, limit: 0, fields: 0, summary: 0 };
    await fc.assert(
      fc.asyncProperty(query, fc.constantFrom("UTC", "UTC", "Asia/Kathmandu"), async (text, timezone) => {
        expect(await answer(text, storeSource(used), timezone)).toEqual(
          await answer(text, memorySource({ logs: records }), timezone),
        );
      }),
      seeded(2 + sealedBuckets, 150),
    );
    for (const count of Object.values(used)) expect(count).toBeGreaterThan(0);

    // Generated queries seldom pair a phrase with the value that tells two readings of it apart, so all pairs are counted.
    for (const text of PHRASES) {
      const tests = [
        `x ~ ${text}`,
        ...["matchesPhrase", "matchesValue"].flatMap((name) => [
          `${name}(x, ${text})`,
          `${name}(y, ${text}, caseSensitive: true)`,
        ]),
        ...["contains", "startsWith", "endsWith"].map((name) => `${name}(x, ${text}, caseSensitive: false)`),
      ];
      const counts = `fetch logs, from: -4h | summarize ${tests.map((each) => `countIf(${each})`)}`;
      for (const each of [counts, `fetch logs, from: -4h | search ${text} | fields index`])
        expect(await answer(each, storeSource(used))).toEqual(await answer(each, memorySource({ logs: records })));
    }
  },
  180_000,
);

test.each(["NEWEST_FIRST", "OLDEST_FIRST"] as const)(
  "small pages of some fields give each record once, %s",
  async (order) => {
    const bucket = bucketId("default_events");
    const write = () => {
      const batch = store.newBatch("events");
      for (let n = 0; n < 30; n++)
        batch.add({ bucketId: bucket, timestamp: NOW - (n % 7), json: JSON.stringify({ n, text: "é".repeat(n * 9) }) });
      return batch.write();
    };
    await write();
    await seal(bucket);
    // These rows have the same times as the sealed records.
    await write();
    const scope = recordScope(
      accessOf(["ALLOW storage:buckets:read, storage:events:read;"]),
      environment,
      "events",
      NOW / 1000,
    );
    const { nodes } = await store.readPage({ scope }, { order, first: 1000 }, environment.ids);
    const parsed = ({ timestamp, json }: { timestamp: number; json: string }) => [timestamp, JSON.parse(json)];
    for (const bounds of [
      { first: 11, maxBytes: 1e6 },
      { first: 100, maxBytes: 1500 },
    ]) {
      const found = [];
      let after: Position | undefined;
      do {
        const page = await store.readProjection({ scope }, { fields: ["n", "text"], order, after, ...bounds });
        expect(page.size).toBeLessThan(25);
        found.push(...page.slice(0, page.size));
        after = page.next;
      } while (after);
      expect(found.map(parsed)).toEqual(nodes.map(parsed));
    }
  },
);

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
  'filter matchesPhrase(x, "error") or matchesValue(y, "A*") | summarize sum(whole), sum(n), min(n), max(timestamp)',
  'search "error" and not y ~ "hi" | summarize countIf(contains(x, "E", caseSensitive: false)), by: {bin(n, 5)}',
])("the store answers `%s` without handing over a record", async (commands) => {
  const used = { object: 0, summary: 0 };
  expect((await answer(`fetch logs | ${commands}`, storeSource(used), "Asia/Kathmandu")).records).not.toEqual([]);
  expect(used.object).toBe(0);
});
