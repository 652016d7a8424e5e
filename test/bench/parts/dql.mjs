// DQL beside the GraphQL query that asks the same, and a scan that DQL's own engine has to work through.
import assert from "node:assert/strict";
import { clusterLogBatches } from "../stage/cluster-logs.mjs";
import { ask, drive, graphqlRequest, openConnection } from "../stage/http.mjs";
import { atMost, figure, inTurns, median, percentile, printTable, timed } from "../stage/measure.mjs";
import { ADMIN_TOKEN, megabytes, resetPeak } from "../stage/processes.mjs";
import { INGEST } from "../stage/stage.mjs";

const BUCKET = "cluster";
const TARGET_RATIO = 1.2;
const TARGET_RECORDS_PER_SECOND = 200_000;
const ROUNDS = 27;

const DQL = "query($query: String!) { dql(query: $query, maxResultRecords: 10000) { records scannedRecords } }";
const FETCH = "fetch logs, from: -30d";
const LOGS = 'table: "logs", from: "now-30d"';
const page = (args) => `{ records(${LOGS}, first: 100, ${args}) { nodes { id timestamp bucket fields } } }`;
const summary = (args, alias = "summarize") =>
  `${alias}: summarize(${LOGS}, limit: 10000, ${args}) { rows { time group count values } }`;
const IS_ERROR = 'filter: { field: "loglevel", equals: "ERROR" }';
const REFUSED = "connection refused";

/** The two functions of each kind bring the answers of DQL and of GraphQL to the same form. */
const PAGES = {
  fromDql: ({ timestamp, content }) => [[Date.parse(timestamp), content]],
  fromTwin: ({ records }) => records.nodes.map(({ timestamp, fields }) => [Date.parse(timestamp), fields.content]),
};
const COUNTS = {
  fromDql: ({ key, n }) => [[key, Number(n)]],
  fromTwin: ({ summarize }) => summarize.rows.map(({ group, count }) => [Object.values(group)[0], count]),
};
const countsByTime = ({ summarize }) =>
  summarize.rows.map(({ time, group, count }) => [Date.parse(time), Object.values(group)[0], count]);
const rounded = (number) => Number(Number(number).toPrecision(9));

const QUESTIONS = [
  {
    name: "`filter` with `==`, 100 records",
    dql: `${FETCH} | filter loglevel == "ERROR" | sort timestamp desc | limit 100`,
    twin: page(IS_ERROR),
    ...PAGES,
  },
  {
    name: "`filter` with `contains`, 100 records",
    dql: `${FETCH} | filter contains(content, "attempt 3") | sort timestamp desc | limit 100`,
    twin: page('filter: { field: "content", contains: "attempt 3" }'),
    ...PAGES,
  },
  {
    name: "`filter` with `matchesPhrase`, 100 records",
    dql: `${FETCH} | filter matchesPhrase(content, "${REFUSED}") | sort timestamp desc | limit 100`,
    twin: page(`search: "${REFUSED}"`),
    ...PAGES,
  },
  {
    name: "count by level",
    dql: `${FETCH} | summarize n = count(), by: {key = loglevel}`,
    twin: `{ ${summary('by: ["loglevel"]')} }`,
    ...COUNTS,
  },
  ...[
    ["contains", 'filter contains(content, "attempt 3")', 'filter: { field: "content", contains: "attempt 3" }'],
    ["matchesPhrase", `filter matchesPhrase(content, "${REFUSED}")`, `search: "${REFUSED}"`],
    ["search", `search "${REFUSED}"`, `search: "${REFUSED}"`],
    [
      "matchesValue",
      'filter matchesValue(k8s.pod.name, "service-7*")',
      'filter: { field: "k8s.pod.name", matches: ["service-7*"] }',
    ],
  ].map(([name, command, args]) => ({
    name: `count by service after \`${name}\``,
    dql: `${FETCH} | ${command} | summarize n = count(), by: {key = service.name}`,
    twin: `{ ${summary(`by: ["service.name"], ${args}`)} }`,
    ...COUNTS,
  })),
  {
    name: "`count` and `countIf` by service",
    dql: `${FETCH} | summarize n = count(), failed = countIf(loglevel == "ERROR"), by: {key = service.name}`,
    twin: `{ ${summary('by: ["service.name", "loglevel"]')} }`,
    fromDql: ({ key, n, failed }) => [[key, Number(n), Number(failed)]],
    fromTwin({ summarize }) {
      const totals = new Map();
      for (const { group, count } of summarize.rows) {
        const [key, all, errors] = totals.get(group["service.name"]) ?? [group["service.name"], 0, 0];
        totals.set(key, [key, all + count, errors + (group.loglevel === "ERROR" ? count : 0)]);
      }
      return [...totals.values()];
    },
  },
  {
    name: "`sum`, `max` and `avg` by service",
    dql: `${FETCH} | summarize s = sum(duration_ms), m = max(duration_ms), a = avg(duration_ms), by: {key = service.name}`,
    twin: `{ ${summary(`by: ["service.name"], aggregations: [${["SUM", "MAX", "AVG"].map((name) => `{ function: ${name}, field: "duration_ms" }`)}]`)} }`,
    fromDql: ({ key, s, m, a }) => [[key, ...[s, m, a].map(rounded)]],
    fromTwin: ({ summarize }) =>
      summarize.rows.map(({ group, values }) => [group["service.name"], ...Object.values(values).map(rounded)]),
  },
  {
    name: "errors by `bin` of an hour and service",
    dql: `${FETCH} | filter loglevel == "ERROR" | summarize n = count(), by: {hour = bin(timestamp, 1h), key = service.name}`,
    twin: `{ ${summary(`by: ["service.name"], interval: "1h", ${IS_ERROR}`)} }`,
    fromDql: ({ hour, key, n }) => [[Date.parse(hour), key, Number(n)]],
    fromTwin: countsByTime,
  },
  {
    name: "`makeTimeseries` by level",
    dql: `${FETCH} | makeTimeseries n = count(), by: {key = loglevel}, interval: 1h`,
    twin: `{ ${summary('by: ["loglevel"], interval: "1h"')} }`,
    fromDql: ({ timeframe, key, n }) =>
      n.flatMap((count, slot) => (count ? [[Date.parse(timeframe.start) + slot * 3_600_000, key, count]] : [])),
    fromTwin: countsByTime,
  },
];

const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();

function loadSite(stage, count, { isSealed }) {
  return stage.loaded(`dql_${isSealed ? "sealed" : "rows"}_${count}`, {}, async (site) => {
    console.error(`Loading ${count.toLocaleString("en")} records.`);
    await site.createBucket(BUCKET);
    for (const records of clusterLogBatches(count, Date.now())) await site.admin(INGEST, { bucket: BUCKET, records });
    if (isSealed) await site.admin(`mutation { sealBucket(name: "${BUCKET}") { name } }`);
    await site.sql("VACUUM ANALYZE");
  });
}

/** Returns the median times of DQL and of its twin, after checking that their answers agree. */
async function compare({ port }, { name, dql, twin, fromDql, fromTwin }, rounds) {
  const requests = [graphqlRequest(ADMIN_TOKEN, DQL, { query: dql }), graphqlRequest(ADMIN_TOKEN, twin)];
  const answer = sorted((await ask(port, requests[0])).dql.records.flatMap(fromDql));
  assert.notDeepEqual(answer, []);
  assert.deepEqual(answer, sorted(fromTwin(await ask(port, requests[1]))), `The answers differ: ${name}`);
  const connection = await openConnection(port);
  try {
    const rivals = requests.map((request) => () => timed(() => connection.send(request)));
    await inTurns(rivals, Math.ceil(rounds / 3));
    return (await inTurns(rivals, rounds)).map(median);
  } finally {
    connection.close();
  }
}

const CONTENT = `${FETCH} | fields content`;
const PARSE = `parse content, "WORD:method ' /api/v1/' WORD:route '/' INT ' ' INT:status ' ' DOUBLE:ms 'ms'"
  | summarize n = count(), avg(ms), by: {route, status}`;

/** The query reads the `stored` records `passes` times, which shows whether its memory grows with its input. */
async function measureParsing(name, { port, pid }, stored, passes = 1) {
  const count = stored * passes;
  const query = [passes === 1 ? FETCH : CONTENT, ...Array(passes - 1).fill(`append [${CONTENT}]`), PARSE].join(" | ");
  const parse = async () => {
    const { dql } = await ask(port, graphqlRequest(ADMIN_TOKEN, DQL, { query }));
    assert.equal(dql.scannedRecords, count);
    assert.ok(dql.records.some(({ route }) => route === "orders"));
  };
  await parse();
  resetPeak(pid);
  const [times] = await inTurns([() => timed(parse)], 3);
  const { peak } = megabytes(pid);
  const perSecond = (1000 * count) / median(times);
  // The other request reads no record, so its time is what it waits for the event loop and for a processor.
  let isDone = false;
  const [other] = await Promise.all([
    drive({ port, requests: [graphqlRequest(ADMIN_TOKEN, "{ tables { name } }")] }, 1, () => isDone),
    parse().finally(() => {
      isDone = true;
    }),
  ]);
  const speed = `${figure(perSecond)}${perSecond < TARGET_RECORDS_PER_SECOND ? " (missed)" : ""}`;
  return [name, count, speed, peak, percentile(other.times, 99), percentile(other.times, 100)];
}

export async function run(stage) {
  const tenth = Math.round(stage.records / 10);
  const sealed = await loadSite(stage, stage.records, { isSealed: true });
  const fewRows = await loadSite(stage, tenth, { isSealed: false });
  const rows = [];
  for (const question of QUESTIONS) {
    const times = [await compare(sealed, question, ROUNDS), await compare(fewRows, question, ROUNDS / 3)];
    rows.push([question.name, ...times.flatMap(([dql, twin]) => [dql, twin, atMost(TARGET_RATIO, dql / twin)])]);
  }
  printTable(
    `DQL and its GraphQL twin in ms, on all the records sealed and on a tenth as rows. Target: at most ${TARGET_RATIO}x.`,
    ["question", "sealed: DQL", "GraphQL", "ratio", "rows: DQL", "GraphQL", "ratio"],
    rows,
  );
  printTable(
    `\`parse\` and then \`summarize\`. Target: ${figure(TARGET_RECORDS_PER_SECOND)} records a second, in flat memory.`,
    ["storage", "records", "records a second", "peak MB", "another request's p99, ms", "its slowest"],
    [
      await measureParsing("sealed", sealed, stage.records),
      await measureParsing("sealed, read three times", sealed, stage.records, 3),
      await measureParsing("rows", fewRows, tenth),
    ],
  );
}
