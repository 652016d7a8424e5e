/** What reads of sealed records do beyond giving the right answer: their errors, their limits and their snapshots. */
import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { DEFAULT_LIMITS } from "../../../server/core/limits.js";
import { createResponseQuota, ResponseBudget } from "../../../server/core/response-budget.js";
import { recordScope, withinBuckets } from "../../../server/policy/access/scope.js";
import { parseFilter } from "../../../server/query/filter.js";
import { loadEnvironment } from "../../../server/store/environment.js";
import { discreteRank, fractionsAround } from "../../../server/store/reads/percentile.js";
import { idCipher } from "../../../server/store/record-ids.js";
import { accessOf } from "../../support/access.js";
import { until } from "../../support/process.js";
import { seeded } from "../../support/seeded.js";
import { filesUnder, numbered, useSegmentRig } from "./rig.js";

const rig = useSegmentRig();
const ids = idCipher(Buffer.alloc(16));
const NEWEST = { order: "NEWEST_FIRST", first: 10 };
const BY_CONTENT = { by: ["content"], aggregations: [], limit: 10 };

async function select(bucketId, { where = "", filter = undefined, ...rest } = {}) {
  const access = accessOf([`ALLOW storage:buckets:read; ALLOW storage:logs:read ${where};`]);
  const scope = recordScope(access, await loadEnvironment(rig.db.prisma, "any"), "logs", Date.now());
  return { scope: withinBuckets(scope, ({ id }) => id === bucketId), filter: filter && parseFilter(filter), ...rest };
}

async function sealedBucket(records) {
  const bucketId = await rig.newBucket();
  await rig.write(bucketId, records);
  await rig.openStore().sealBucket(bucketId);
  return bucketId;
}

/** One read of each kind that has to open the selection's segments. */
const everyRead = (store, selection) => [
  () => store.readPage(selection, NEWEST, ids),
  () => store.count({ ...selection, search: "line 1" }),
  () => store.summarize(selection, BY_CONTENT),
  () => store.discoverFields(selection, 10),
  () => store.discoverValues(selection, "content", 10),
];

test("a damaged segment is an error that names it, but only to those who may read from it", async () => {
  const bucketId = await sealedBucket(numbered(20).map((record) => ({ ...record, "host.name": `h${record.n % 2}` })));
  const [{ id }] = await rig.segments(bucketId);
  await rig.sql("UPDATE segment_chunks SET data = substr(data, 2) WHERE segment_id = $1", [id]);
  const store = rig.openStore();
  for (const read of everyRead(store, await select(bucketId))) await expect(read()).rejects.toThrow(id);
  for (const read of everyRead(store, await select(bucketId, { where: 'WHERE storage:host.name = "h9"' })))
    await read();
  for (const read of everyRead(store, await select(await rig.newBucket()))) await read();

  // Whether the error occurs does not tell a reader of h0 which values the records of h1 have.
  for (const content of ["line 1", "no such line"]) {
    const guess = { where: 'WHERE storage:host.name = "h0"', filter: { field: "content", equals: content } };
    await expect(store.count(await select(bucketId, guess))).rejects.toThrow(id);
  }
});

test("without DuckDB, a read that needs a segment fails, and the newest rows take one statement", async () => {
  const bucketId = await sealedBucket(numbered(20));
  const store = rig.openStore({ loadDuckDb: () => Promise.reject(new Error("The binary is missing.")) });
  for (const read of everyRead(store, await select(bucketId)))
    await expect(read()).rejects.toThrow("cannot load DuckDB");

  await rig.write(bucketId, numbered(11, 20));
  const db = { ...rig.db, query: vi.fn(rig.db.query), snapshot: vi.fn(), forConsumer: vi.fn() };
  const page = await store.forUser("reader", db).readPage(await select(bucketId), NEWEST, ids);
  expect(page.nodes.map(({ json }) => JSON.parse(json).n)).toEqual([30, 29, 28, 27, 26, 25, 24, 23, 22, 21]);
  expect([db.query, db.snapshot, db.forConsumer].map(({ mock }) => mock.calls.length)).toEqual([1, 0, 0]);
});

test("the catalogue skips the segments that a time range, a filter or a search rules out", async () => {
  const bucketId = await sealedBucket(numbered(20));
  const store = rig.openStore();
  const filters = [
    { field: "n", gt: 19 },
    { field: "content", equals: "other" },
    { field: "absent", exists: true },
  ];
  for (const query of [{ to: 1 }, { search: "other" }, ...filters.map((filter) => ({ filter }))])
    expect(await store.count(await select(bucketId, query))).toBe(0);
  expect(await store.count(await select(bucketId))).toBe(20);
  expect(store.cacheEvents.fetched).toBe(0);
  expect(await store.count(await select(bucketId, { filter: { field: "n", gte: 19 } }))).toBe(1);
  expect(store.cacheEvents.fetched).toBe(1);
});

test("a tail's read finds one write among the sealed records", async () => {
  const bucketId = await rig.newBucket();
  const store = rig.openStore();
  await rig.write(bucketId, numbered(3));
  const from = await store.feedPosition();
  await rig.write(bucketId, numbered(3, 3));
  const to = await store.feedPosition();
  await rig.write(bucketId, numbered(3, 6));
  await store.sealBucket(bucketId);
  const { value: batches } = await store.batchesBetween("logs", from, to).next();
  const { nodes } = await store.readPage(await select(bucketId, { batches }), NEWEST, ids);
  expect(nodes.map(({ json }) => JSON.parse(json).n)).toEqual([5, 4, 3]);
});

test("discovery samples the newest records of rows and segments together", async () => {
  const bucketId = await rig.newBucket();
  const store = rig.openStore();
  const now = Date.now() * 1000;
  await rig.write(bucketId, Array(7000).fill({ place: "segment" }), (index) => now - index * 2);
  await store.sealBucket(bucketId);
  await rig.write(bucketId, Array(7000).fill({ place: "row" }), (index) => now - 2001 - index * 2);
  const selection = await select(bucketId);
  expect(await store.discoverValues(selection, "place", 10)).toEqual([
    { value: "segment", count: 5500 },
    { value: "row", count: 4500 },
  ]);
  expect(await store.discoverFields(selection, 10)).toEqual([{ name: "place", types: ["string"], count: 10_000 }]);
});

test("large numbers neither overflow a sum nor swallow the small ones", async () => {
  const bucketId = await sealedBucket([{ a: 1e308, b: 1e308 }, { a: 1, b: 1e308 }, { a: 1e308 }]);
  await rig.write(bucketId, [{ a: -1e308 }, { a: -1e308 }, { a: 0.5 }]);
  const aggregations = [
    { function: "SUM", field: "a", as: "sum" },
    { function: "AVG", field: "b", as: "average" },
    { function: "SUM", field: "b", as: "overflow" },
  ];
  const { rows } = await rig.openStore().summarize(await select(bucketId), { by: [], aggregations, limit: 1 });
  expect(rows[0].values).toEqual({ sum: 1.5, average: 1e308, overflow: null });
});

test("whole numbers that cancel each other leave the fractions of a sum intact", async () => {
  const bucketId = await sealedBucket([{ a: Number.MAX_SAFE_INTEGER }, { a: 0.25 }, { a: 2.5 }]);
  await rig.write(bucketId, [{ a: -Number.MAX_SAFE_INTEGER }]);
  const sum = { function: "SUM", field: "a", as: "sum" };
  for (const aggregations of [[sum], [sum, { function: "PERCENTILE", field: "a", as: "median" }]]) {
    const { rows } = await rig.openStore().summarize(await select(bucketId), { by: [], aggregations, limit: 1 });
    expect(rows[0].values.sum).toBe(2.75);
  }
});

test("percentiles keep their last digit when they are selected and when they are sorted", async () => {
  // The groups have from 1 to about 100 values, and the rows repeat some of them.
  const records = Array.from({ length: 3000 }, (_, n) => ({
    group: Math.floor(Math.sqrt(n)),
    ...(n % 11 !== 5 && { value: ((n * 7919) % 101) / 10 }),
  }));
  const aggregations = [0, 0.1, 33.3, 50, 95, 99.9, 100].map((percentile) => ({
    function: "PERCENTILE",
    field: "value",
    percentile,
    as: `p${percentile}`,
  }));
  const request = { by: ["group"], aggregations: [...aggregations, { function: "MAX", field: "value", as: "max" }] };
  const summarize = async (bucketId, options = {}) =>
    rig.openStore(options).summarize(await select(bucketId), { ...request, limit: 100 });
  const rowsOnly = await rig.newBucket();
  await rig.write(rowsOnly, [...records, ...records, ...records]);
  const mixed = await sealedBucket(records);
  await rig.write(mixed, [...records, ...records]);
  const expected = await summarize(rowsOnly);
  expect(expected.rows).toHaveLength(55);
  expect(await summarize(mixed)).toEqual(expected);
  expect(await summarize(mixed, { maxValuesToSelect: 0 })).toEqual(expected);
});

test("the fractions of a percentile reach both of its ranks in a group of any size", () => {
  const fraction = fc.oneof(
    fc.integer({ min: 0, max: 1000 }).map((n) => n / 1000),
    fc.double({ min: 0, max: 1, noNaN: true }),
  );
  const count = fc.oneof(fc.integer({ min: 1, max: 2000 }), fc.integer({ min: 1, max: 16_000_000 }));
  fc.assert(
    fc.property(fraction, count, (fraction, count) => {
      const ranks = fractionsAround(fraction, count).map((each) => discreteRank(each, count));
      expect(ranks).toContain(Math.floor(fraction * (count - 1)));
      expect(ranks).toContain(Math.ceil(fraction * (count - 1)));
      const mirrored = fractionsAround(1 - fraction, count).map((each) => count - 1 - discreteRank(each, count));
      expect(mirrored).toContain(Math.floor(fraction * (count - 1)));
      expect(mirrored).toContain(Math.ceil(fraction * (count - 1)));
    }),
    seeded(35, 3000),
  );
});

test("sealed records count against the response's budget, and the bytes of their segment do not", async () => {
  const bucketId = await sealedBucket(numbered(2000));
  const limits = { ...DEFAULT_LIMITS, responseBytes: 1500 };
  expect((await rig.segments(bucketId))[0].byteSize).toBeGreaterThan(limits.responseBytes);
  const responseBudget = new ResponseBudget(limits, createResponseQuota(limits), "reader");
  const store = rig.openStore().forUser("reader", rig.db.forConsumer({ shareKey: "reader", responseBudget }));
  const selection = await select(bucketId);
  expect((await store.readPage(selection, NEWEST, ids)).nodes).toHaveLength(10);
  await expect(store.summarize(selection, { ...BY_CONTENT, limit: 100 })).rejects.toThrow("would be too large");
});

test("a scan stops when its client leaves, and leaves no temporary file", async () => {
  const bucketId = await sealedBucket(numbered(20));
  await rig.write(bucketId, numbered(20));
  const library = await import("@duckdb/node-api");
  const cacheDir = rig.newFolder();
  const store = rig.openStore({ cacheDir });
  const selection = await select(bucketId, { filter: { field: "n", lt: 3 } });
  const { runAndReadAll } = library.DuckDBConnection.prototype;
  const reads = [
    (signal) => store.readPage(selection, NEWEST, ids, signal),
    (signal) => store.summarize(selection, BY_CONTENT, signal),
  ];
  for (const read of reads) {
    const client = new AbortController();
    let hasEnded = false;
    const spy = vi.spyOn(library.DuckDBConnection.prototype, "runAndReadAll").mockImplementationOnce(function () {
      setImmediate(() => client.abort());
      return runAndReadAll.call(this, "SELECT sum(hash(range)) FROM range(1e15::BIGINT)").finally(() => {
        hasEnded = true;
      });
    });
    await expect(read(client.signal)).rejects.toThrow(/cancel/i);
    await until("the scan has ended", () => hasEnded);
    spy.mockRestore();
  }
  await until("only the segment is left", () => filesUnder(cacheDir).length === 1);
});

test("reads see each record once while another server seals and merges", async () => {
  const bucketId = await rig.newBucket();
  await rig.write(bucketId, numbered(60));
  const selection = await select(bucketId, { filter: { field: "content", contains: "1" } });
  const sealer = rig.openStore({ maxRecordsPerSegment: 5 });
  const store = rig.openStore();
  const answers = async () => [
    await store.count(selection),
    await store.readPage(selection, { ...NEWEST, first: 100 }, ids),
    await store.summarize(selection, { by: [], aggregations: [{ function: "SUM", field: "n", as: "n" }], limit: 1 }),
  ];
  const expected = await answers();
  let isDone = false;
  const sealing = sealer
    .sealBucket(bucketId)
    .then(() => rig.openStore().mergeSegments(bucketId))
    .finally(() => {
      isDone = true;
    });
  while (!isDone) expect(await answers()).toEqual(expected);
  await sealing;
  expect(await rig.rowCount(bucketId)).toBe(0);
  expect(await answers()).toEqual(expected);
});
