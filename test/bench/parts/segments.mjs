// Sealed records beside ClickHouse: disk, scans, pages, growth with the data, and the server's memory.
import assert from "node:assert/strict";
import { openClickHouse } from "../peers/clickhouse.mjs";
import { clusterLogAt, clusterLogBatches, MILLISECONDS_PER_RECORD } from "../stage/cluster-logs.mjs";
import { atMost, medianTimes, printTable } from "../stage/measure.mjs";
import { megabytes, resetPeak } from "../stage/processes.mjs";
import { BUCKET, newestTime, READERS, sealedSite } from "../stage/sealed.mjs";

const HOUR_MILLISECONDS = 3_600_000;
const SEARCH_TEXT = "connection refused";

const summary = (args) => `{ summarize(table: "logs", limit: 10000, ${args}) { rows { time group count values } } }`;
const pageOf = (args) => `{ records(table: "logs", first: 100, ${args}) { nodes { id timestamp bucket fields } } }`;
const pageRows = ({ records }) => records.nodes.map(({ timestamp, fields }) => [Date.parse(timestamp), fields.content]);
const PAGE_COLUMNS = "toUnixTimestamp64Milli(timestamp), content, context, fields";
const withoutFields = ([time, content]) => [Number(time), content];

/** Each question has a GraphQL query and SQL, and functions that bring both answers to the same form. */
function questions(end) {
  let index = 1000;
  while (!isTracedInTeam(clusterLogAt(index, end))) index++;
  const traceId = clusterLogAt(index, end).trace_id;
  return [
    {
      name: "count by level",
      graphql: summary('by: ["loglevel"]'),
      fromPail: ({ summarize }) => summarize.rows.map(({ group, count }) => [group.loglevel, count]),
      sql: ({ name, text }, where) => `SELECT ${text("loglevel")}, count() FROM ${name} WHERE ${where} GROUP BY 1`,
      fromPeer: ([level, count]) => [level, Number(count)],
    },
    {
      name: "errors by hour and service",
      graphql: summary('by: ["service.name"], interval: "1h", filter: { field: "loglevel", equals: "ERROR" }'),
      fromPail: ({ summarize }) =>
        summarize.rows.map(({ time, group, count }) => [Date.parse(time), group["service.name"], count]),
      sql: ({ name, text }, where) =>
        `SELECT toUnixTimestamp(toStartOfHour(timestamp)), ${text("service.name")}, count() FROM ${name}
         WHERE ${where} AND ${text("loglevel")} = 'ERROR' GROUP BY 1, 2 ORDER BY 1, 3 DESC, 2 LIMIT 10000`,
      fromPeer: ([hour, service, count]) => [hour * 1000, service, Number(count)],
    },
    {
      name: "p95 by service",
      graphql: summary(
        'by: ["service.name"], aggregations: [{ function: PERCENTILE, percentile: 95, field: "duration_ms", as: "p95" }]',
      ),
      fromPail: ({ summarize }) =>
        summarize.rows.map(({ group, values }) => [group["service.name"], Number(values.p95.toPrecision(9))]),
      sql: ({ name, text, number }, where) =>
        `SELECT ${text("service.name")}, quantileExactInclusive(0.95)(${number("duration_ms")}) FROM ${name}
         WHERE ${where} GROUP BY 1`,
      fromPeer: ([service, p95]) => [service, Number(p95.toPrecision(9))],
    },
    {
      name: "search in all fields",
      graphql: `{ records(table: "logs", search: "${SEARCH_TEXT}") { totalCount } }`,
      fromPail: ({ records }) => [[records.totalCount]],
      sql: ({ name, search }, where) =>
        search && `SELECT count() FROM ${name} WHERE ${where} AND ${search(SEARCH_TEXT)}`,
      fromPeer: ([count]) => [Number(count)],
    },
    {
      name: "one trace id",
      target: 2,
      graphql: pageOf(`filter: { field: "trace_id", equals: "${traceId}" }`),
      fromPail: pageRows,
      sql: ({ name, text }, where) =>
        `SELECT ${PAGE_COLUMNS} FROM ${name} WHERE ${where} AND ${text("trace_id")} = '${traceId}' ORDER BY timestamp DESC LIMIT 100`,
      fromPeer: withoutFields,
    },
    {
      name: "a page of sealed records",
      target: 1,
      graphql: pageOf(""),
      fromPail: pageRows,
      sql: ({ name }, where) => `SELECT ${PAGE_COLUMNS} FROM ${name} WHERE ${where} ORDER BY timestamp DESC LIMIT 100`,
      fromPeer: withoutFields,
    },
  ];
}

const isTracedInTeam = (record) => record.trace_id && record["dt.security_context"] === "team-7";

const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();

async function compareQueries(site, clickHouse, end) {
  const rows = [];
  for (const question of questions(end)) {
    for (const reader of READERS) {
      const statements = clickHouse.tables.map((table) => question.sql(table, reader.where(table))).filter(Boolean);
      const answer = sorted(question.fromPail(await site.ask(reader, question.graphql)));
      for (const sql of statements)
        assert.deepEqual(answer, sorted(clickHouse.query(sql).map(question.fromPeer)), `The answers differ: ${sql}`);
      const [own, ...peer] = await medianTimes([
        () => site.ask(reader, question.graphql),
        ...statements.map((sql) => () => clickHouse.query(sql)),
      ]);
      const best = Math.min(...peer);
      const target = question.target ?? reader.target ?? 1;
      rows.push([question.name, reader.name, own, best, atMost(target, own / best), `${target}x`]);
    }
  }
  printTable(
    "Sealed records, in ms: Pail over HTTP with policies and audit, and ClickHouse in process with its better table.",
    ["question", "reader", "Pail", "ClickHouse", "ratio", "target"],
    rows,
  );
}

async function compareSizes(small, large, smallCount, end) {
  const [everything] = READERS;
  const lastHour = new Date(end - Math.min(HOUR_MILLISECONDS, smallCount * MILLISECONDS_PER_RECORD)).toISOString();
  const cases = [
    ...questions(end)
      .slice(0, 4)
      .map(({ name, graphql }) => [name, graphql, 10]),
    ["count by level, in one hour", summary(`by: ["loglevel"], from: "${lastHour}"`), 1.2],
  ];
  const rows = [];
  for (const [name, query, target] of cases) {
    const [few, many] = await medianTimes([small, large].map((site) => () => site.ask(everything, query)));
    rows.push([name, few, many, atMost(target, many / few), `${target}x`]);
  }
  printTable("Ten times the records, in ms.", ["question", "a tenth", "all", "ratio", "target"], rows);
}

const LARGE_QUERIES = {
  "a search that finds nothing": pageOf('search: "no such text"'),
  "a group for each trace id": summary('by: ["trace_id"]'),
  "distinct messages and p99, by pod": summary(`by: ["k8s.pod.name"], aggregations: [
    { function: COUNT_DISTINCT, field: "content" }, { function: PERCENTILE, percentile: 99, field: "duration_ms" }]`),
};

async function compareMemory(sites) {
  const rows = [];
  for (const [name, query] of Object.entries(LARGE_QUERIES)) {
    const peaks = [];
    for (const site of sites) {
      resetPeak(site.pid);
      await site.ask(READERS[0], query);
      const { peak } = megabytes(site.pid);
      peaks.push(`${peak}${peak >= 800 ? " (missed)" : ""}`);
    }
    rows.push([name, ...peaks]);
  }
  printTable("The server's peak memory, in MB. Target: flat, and under 800.", ["during", "a tenth", "all"], rows);
}

export async function run(stage) {
  const end = newestTime(stage);
  const smallCount = Math.round(stage.records / 10);
  const large = await sealedSite(stage, stage.records);
  const clickHouse = openClickHouse(
    `${stage.folder}/clickhouse-${stage.records}`,
    clusterLogBatches(stage.records, end, 100_000),
  );
  try {
    const [[cacheBytes]] = await large.sql("SELECT sum(byte_size) FROM segments");
    const { bucket } = await large.admin(`{ bucket(name: "${BUCKET}") { sizeBytes } }`);
    const [own, peer] = [bucket.sizeBytes / 1e6, clickHouse.bytesOnDisk / 1e6];
    printTable(
      "Disk at rest, in MB. Target: at most ClickHouse's smaller table.",
      ["Pail's database", "ClickHouse", "ratio", "Pail's cache, when full"],
      [[own, peer, atMost(1, own / peer), cacheBytes / 1e6]],
    );
    await compareQueries(large, clickHouse, end);
  } finally {
    clickHouse.close();
  }
  const small = await sealedSite(stage, smallCount);
  await compareSizes(small, large, smallCount, end);
  await compareMemory([small, large]);
}
