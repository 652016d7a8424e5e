/**
 * Every read gives exactly the answer that rows alone gave, however the records are spread over rows and segments.
 * test/store/agreement.test.ts holds the answers from rows equal to the evaluation in memory.
 */
import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../../server/core/limits.js";
import { recordScope, visibleFields } from "../../../server/policy/access/scope.js";
import { parseFilter } from "../../../server/query/filter.js";
import { loadEnvironment } from "../../../server/store/environment.js";
import { openRecordStore } from "../../../server/store/open-record-store.js";
import { openDatabase } from "../../../server/store/postgres/database.js";
import { accessOf } from "../../support/access.js";
import * as random from "../../support/arbitraries.js";
import { selected } from "../../support/oracle.js";
import { seeded } from "../../support/seeded.js";
import { useSegmentRig } from "./rig.js";

const DAY = 86_400_000;
const NOW = Date.now();
const rig = useSegmentRig();

/** Values that the two databases could store, print, compare or fold differently. */
const awkwardValue = fc.constantFrom<unknown>(
  ...["1", 1, 0, -2.5, 0.00001, 1.5e-7, 1e15, 1e21, -1e21, 1.7e308, false, null, "null", "true", "[1]"],
  ...["İ", "i", "\u212a", "k", "ς", "Σ", "ß", "\ufeffa", "a\u001f", '"a"', "a: b", "a\n", "INFO", "info", "İNFO", 30],
  ...[[], [[]], [1, "1"], [1e-7, "k"], [{ bb: 1, c: [2, "a"] }], { "a:": "i", k: null }, {}],
);
const NAMES_IN_CASES = ["Host.Name", "CARD", "N", "msg", "Msg", "level", "loglevel", "rare", "batch", "it's"];
const FIELDS = [...random.FIELDS, ...NAMES_IN_CASES, "dt.system.bucket", "absent"];
const FIELDSETS = [
  ...random.FIELDSETS,
  { name: "messages", fields: ["msg", "level"], tables: [], buckets: ["alpha", "default_logs"] },
  { name: "derived", fields: ["content", "loglevel"], tables: [], buckets: ["alpha_2"] },
];
const copies = fc.constantFrom(
  {},
  {},
  { msg: "card ab\r\n", content: "card ab", message: "card ab" },
  { Msg: "abc", content: "abc", level: "Warning", loglevel: "WARN", status: "WARN" },
  { level: 30, loglevel: "INFO", severity: "İNFO" },
);
const awkwardFields = fc.dictionary(fc.constantFrom(...NAMES_IN_CASES), awkwardValue, { maxKeys: 5 });
const records = fc
  .sample(fc.tuple(random.record, awkwardFields, copies), seeded(30, 300))
  .map(([{ bucket, ageDays, fields }, ...more]) => ({
    bucket,
    timestamp: NOW - ageDays * DAY,
    fields: Object.assign({}, fields, ...more),
  }));

const field = fc.constantFrom(...FIELDS);
const awkwardFilter = fc
  .tuple(
    field,
    fc.oneof(
      fc.record({ equals: awkwardValue }),
      fc.record({ gte: fc.constantFrom(0, 1e-7, 1e21, "i", "beta") }),
      fc.constant({ in: [...Array.from({ length: 40 }, (_, index) => [index, `${index}`]).flat(), "a", "alpha"] }),
      fc.constant({ matches: [...Array.from({ length: 150 }, (_, index) => [`${index}`, `x*${index}`]).flat(), "*k"] }),
    ),
  )
  .map(([name, test]) => ({ field: name, ...test }));
const filter = fc.oneof(random.filter, awkwardFilter, fc.record({ not: awkwardFilter }));
const search = fc.oneof(
  random.search,
  fc.constantFrom("i", "K", "σ", "İ", "000", "-2.5", "\u001f", "a:", "bb", "warn"),
);
const range = fc.record(
  { fromDays: fc.constantFrom(3.5, 15.5), toDays: fc.constantFrom(0.5, 1) },
  { requiredKeys: [] },
);
const question = fc.record({
  bindings: fc.oneof(
    random.bindings,
    fc.constant(["ALLOW storage:buckets:read, storage:logs:read;"]),
    fc.constant(["ALLOW storage:buckets:read, storage:logs:read, storage:fieldsets:read;"]),
  ),
  query: fc.oneof(range, fc.record({ filter }), fc.record({ search }), fc.record({ filter, search })),
  order: fc.constantFrom("NEWEST_FIRST", "OLDEST_FIRST"),
  first: fc.constantFrom(7, 60),
  maxBytes: fc.constantFrom(undefined, undefined, 1, 3000),
  by: fc.uniqueArray(field, { maxLength: 2 }),
  interval: fc.constantFrom(undefined, 7 * DAY * 1000),
  functions: fc.subarray(["COUNT_DISTINCT", "SUM", "AVG", "MIN", "MAX", "PERCENTILE"]),
  percentile: fc.constantFrom(0, 50, 90, 100),
  field: fc.oneof(fc.constantFrom("n", "N"), field),
  limit: fc.constantFrom(3, 1000),
});

let environment;
const closers = [];

beforeAll(async () => {
  await rig.db.prisma.$transaction(async (tx) => {
    for (const { table, ...bucket } of random.BUCKETS.slice(0, 3)) {
      const { id } = await tx.bucket.create({ data: { ...bucket, tableName: table, kind: "CUSTOM" } });
      await rig.openStore().createBucket(tx, id);
    }
  });
  environment = { ...(await loadEnvironment(rig.db.prisma, "any")), fieldsets: FIELDSETS };
  for (const { name } of random.BUCKETS) {
    const own = records.filter(({ bucket }) => bucket === name);
    for (const batch of [own.slice(0, 30), own.slice(30)]) {
      const fields = batch.map((record) => record.fields);
      await rig.write(bucketId(name), fields, (index) => batch[index].timestamp * 1000);
    }
  }
  await rig.sql(`CREATE TABLE originals AS SELECT bucket_id, "timestamp", id, fields,
    row_number() OVER (ORDER BY md5(fields::text), id) AS place FROM records`);
});
afterAll(async () => {
  for (const close of closers.reverse()) await close();
});

const bucketId = (name) => environment.buckets.find((bucket) => bucket.name === name).id;

/** Stores the same records anew, with the same ids. Each step inserts the next share of them, and may seal or merge. */
async function arrange(store, steps) {
  await rig.sql("DELETE FROM segments");
  await rig.sql("DELETE FROM records");
  for (const [index, step] of steps.entries()) {
    await rig.sql(
      `INSERT INTO records (bucket_id, "timestamp", id, fields)
       SELECT bucket_id, "timestamp", id, fields FROM originals WHERE place % $1 = $2`,
      [steps.length, index],
    );
    for (const name of step.seal ?? []) await store.sealBucket(bucketId(name));
    for (const name of step.merge ?? []) await store.mergeSegments(bucketId(name));
  }
}

async function answer(store, { bindings, query, order, first, maxBytes, by, interval, field, limit, ...rest }) {
  const scope = recordScope(accessOf(bindings), environment, "logs", NOW);
  const [from, to] = [query.fromDays, query.toDays].map((days) => days && (NOW - days * DAY) * 1000);
  const selection = { scope, from, to, search: query.search, filter: query.filter && parseFilter(query.filter) };
  const firstPage = await store.readPage(selection, { order, first, maxBytes }, environment.ids);
  const after = firstPage.nodes.at(-1);
  const aggregations = rest.functions.map((name) => ({ function: name, field, percentile: rest.percentile, as: name }));
  const summary = await store.summarize(selection, { by, interval, aggregations, limit });
  // Only the last digits of a sum may differ.
  for (const { values } of summary.rows)
    for (const name of ["SUM", "AVG"]) if (values[name]) values[name] = Number(values[name].toPrecision(11));
  const count = await store.count(selection);
  const inMemory = records.filter((record) => {
    const fields = visibleFields(scope, record);
    const inRange = !(record.timestamp * 1000 < from) && !(record.timestamp * 1000 >= to);
    return fields && inRange && selected({ ...fields, "dt.system.bucket": record.bucket }, { filter: query.filter });
  });
  if (!query.search) expect(count).toBe(inMemory.length);
  return {
    count,
    firstPage,
    nextPage: await store.readPage(selection, { order, first, maxBytes, after }, environment.ids),
    summary,
    fields: await store.discoverFields(selection, limit),
    values: await store.discoverValues(selection, field, limit),
  };
}

const ALL_BUCKETS = random.BUCKETS.map(({ name }) => name);
const someBuckets = fc.subarray(ALL_BUCKETS, { minLength: 2 });
const randomSteps = (seed) => [
  ...fc.sample(fc.record({ seal: someBuckets, merge: fc.subarray(ALL_BUCKETS, { maxLength: 2 }) }), {
    ...seeded(seed),
    numRuns: 2,
  }),
  {},
];

test.each([
  { name: "all sealed, in columns", seed: 31, options: {}, steps: [{ seal: ALL_BUCKETS }] },
  {
    name: "partly sealed and merged, with rare fields",
    seed: 32,
    options: { maxColumnFields: 6, maxValuesToSelect: 0 },
  },
  {
    name: "only rare fields, in a cache that is too small",
    seed: 33,
    options: { maxColumnFields: 0, cacheBytes: 9000 },
  },
  { name: "small segments, with small responses", seed: 34, options: { maxRecordsPerSegment: 12 }, responseBytes: 500 },
])(
  "$name",
  async ({ seed, options, steps = randomSteps(seed), responseBytes = DEFAULT_LIMITS.responseBytes }) => {
    const db = openDatabase({ url: rig.url, limits: { ...DEFAULT_LIMITS, responseBytes } });
    const store = openRecordStore(db, { cacheDir: rig.newFolder(), ...options });
    closers.push(
      () => db.close(),
      () => store.close(),
    );
    const questions = fc.sample(question, seeded(seed, 20));
    // Without a response budget, only sealed records make discovery refuse an answer that is too large.
    if (responseBytes < DEFAULT_LIMITS.responseBytes) for (const each of questions) each.limit = 2;
    await arrange(store, [{}]);
    const expected = [];
    for (const each of questions) expected.push(await answer(store, each));
    expect(expected.filter(({ count }) => count > 0).length).toBeGreaterThan(questions.length / 3);

    await arrange(store, steps);
    expect((await rig.sql("SELECT id FROM segments")).length).toBeGreaterThan(1);
    for (const [index, each] of questions.entries())
      expect(await answer(store, each), JSON.stringify(each)).toEqual(expected[index]);
  },
  300_000,
);
