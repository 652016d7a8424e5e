// Sealed records where they are at a disadvantage: without a cache, in many slow buckets, and with many field names.
import assert from "node:assert/strict";
import { join } from "node:path";
import { clusterLogBatches } from "../stage/cluster-logs.mjs";
import { medianTimes, printTable, timed } from "../stage/measure.mjs";
import { megabytes, resetPeak, startPail } from "../stage/processes.mjs";
import { BUCKET, READERS, sealBucket, sealedSite, withReaders } from "../stage/sealed.mjs";
import { INGEST } from "../stage/stage.mjs";

const [EVERYTHING] = READERS;
const QUERIES = {
  "count by level": '{ summarize(table: "logs", by: ["loglevel"]) { rows { group count } } }',
  "search in all fields": '{ records(table: "logs", search: "connection refused") { totalCount } }',
  "the newest 100": '{ records(table: "logs", first: 100) { nodes { timestamp fields } } }',
};

const SLOW_BUCKETS = 80;
/** A fourth small segment would make the background job merge them all. */
const SEALS_PER_SLOW_BUCKET = 3;
const RECORDS_PER_SLOW_SEAL = 500;
const FIELD_NAMES = 5000;
const RECORDS_WITH_MANY_NAMES = 250_000;

async function compareCaches(stage) {
  const site = await sealedSite(stage, stage.records);
  const [[bytes]] = await site.sql("SELECT sum(byte_size) FROM segments");
  const start = (flags) => startPail({ databaseUrl: site.url, log: join(stage.folder, "cache.log"), flags });
  const small = await start(["--cache-megabytes", String(Math.ceil(bytes / 4e6))]);
  const rows = [];
  for (const [name, query] of Object.entries(QUERIES)) {
    const started = await start([]);
    const cold = await timed(() => site.ask(EVERYTHING, query, started.port));
    await started.stop();
    assert.deepEqual(await site.ask(EVERYTHING, query, small.port), await site.ask(EVERYTHING, query));
    const [warm, exceeded] = await medianTimes(
      [site, small].map((server) => () => site.ask(EVERYTHING, query, server.port)),
    );
    rows.push([name, warm, cold, exceeded]);
  }
  await small.stop();
  printTable("The cache, in ms.", ["question", "cached", "a new server's first query", "a cache of a quarter"], rows);
}

/** A slow bucket is sealed every ten minutes. Here `sealBucket` stands in for the wait. */
async function loadSlowBuckets(site, end) {
  for (let bucket = 0; bucket < SLOW_BUCKETS; bucket++) await site.createBucket(`slow_${bucket}`);
  const roundSize = SLOW_BUCKETS * RECORDS_PER_SLOW_SEAL;
  for (const round of clusterLogBatches(SEALS_PER_SLOW_BUCKET * roundSize, end, roundSize)) {
    for (let bucket = 0; bucket < SLOW_BUCKETS; bucket++) {
      const records = round.filter((_, index) => index % SLOW_BUCKETS === bucket);
      await site.admin(INGEST, { bucket: `slow_${bucket}`, records });
      await sealBucket(site, `slow_${bucket}`);
    }
  }
}

async function loadOneBucket(stage, name, batches) {
  const site = await withReaders(await stage.empty(name, { sealing: true }));
  await site.createBucket(BUCKET);
  for (const records of batches) await site.admin(INGEST, { bucket: BUCKET, records });
  await sealBucket(site, BUCKET);
  return site;
}

/** Prints the disk, the query times and the peak memory of two sites. */
async function compareSites(title, header, sites, queries) {
  const disk = async (site) => (await site.sql("SELECT sum(byte_size) / 1e6 FROM segments")).flat().map(Number)[0];
  const rows = [["segments, in MB", ...(await Promise.all(sites.map(disk)))]];
  for (const { pid } of sites) resetPeak(pid);
  for (const [name, query] of Object.entries(queries))
    rows.push([`${name}, in ms`, ...(await medianTimes(sites.map((site) => () => site.ask(EVERYTHING, query))))]);
  rows.push(["the server's peak memory, in MB", ...sites.map(({ pid }) => megabytes(pid).peak)]);
  printTable(title, ["what", ...header], rows);
  for (const site of sites) await site.stop();
}

async function compareSlowBuckets(stage) {
  const end = Date.now();
  const count = SLOW_BUCKETS * SEALS_PER_SLOW_BUCKET * RECORDS_PER_SLOW_SEAL;
  const one = await loadOneBucket(stage, "one_bucket", clusterLogBatches(count, end));
  const many = await withReaders(await stage.empty("slow_buckets", { sealing: true }));
  await loadSlowBuckets(many, end);
  const [[segments]] = await many.sql("SELECT count(*) FROM segments");
  for (const query of Object.values(QUERIES))
    assert.deepEqual(await many.ask(EVERYTHING, query), await one.ask(EVERYTHING, query));
  await compareSites(
    `${count.toLocaleString("en")} records, sealed ${RECORDS_PER_SLOW_SEAL} at a time into ${segments} segments.`,
    ["one bucket", `${SLOW_BUCKETS} slow buckets`],
    [one, many],
    QUERIES,
  );
}

/** Gives each record three more fields, whose names come from a set of `names`. */
function* withExtraFields(names) {
  let index = 0;
  for (const batch of clusterLogBatches(RECORDS_WITH_MANY_NAMES, Date.now())) {
    for (const record of batch) {
      for (const part of [0, 1, 2]) record[`attribute.${(3 * index + part) % names}`] = `value-${index % 997}`;
      index++;
    }
    yield batch;
  }
}

async function compareFieldNames(stage) {
  const few = await loadOneBucket(stage, "few_names", withExtraFields(3));
  const many = await loadOneBucket(stage, "many_names", withExtraFields(FIELD_NAMES));
  await compareSites(
    `${RECORDS_WITH_MANY_NAMES.toLocaleString("en")} records with three more fields each.`,
    ["3 names", `${FIELD_NAMES.toLocaleString("en")} names`],
    [few, many],
    {
      ...QUERIES,
      "count by one such field": '{ summarize(table: "logs", by: ["attribute.1"]) { rows { group count } } }',
      "the list of fields": '{ fields(table: "logs") { name count } }',
    },
  );
}

export async function run(stage) {
  await compareCaches(stage);
  await compareSlowBuckets(stage);
  await compareFieldNames(stage);
}
