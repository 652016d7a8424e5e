// What background sealing costs: the rate of sustained ingest, and the newest page while that goes on.
import { setTimeout as sleep } from "node:timers/promises";
import { clusterLogBatches } from "../stage/cluster-logs.mjs";
import { ask, graphqlRequest } from "../stage/http.mjs";
import { after, atLeast, atMost, median, printTable, timed } from "../stage/measure.mjs";
import { ADMIN_TOKEN } from "../stage/processes.mjs";
import { INGEST, PAGE } from "../stage/stage.mjs";

const BUCKET = "cluster";
const BATCH_SIZE = 5000;
const DISTINCT_BATCHES = 60;
const WRITERS = 2;
/**
 * With `--seconds 60`, the server that seals takes records for ten minutes, and the other for two, in which it
 * already writes several gigabytes.
 */
const DURATION_FACTOR = { on: 10, off: 2 };

async function measure(stage, sealing) {
  const site = await stage.empty(`ingest_sealing_${sealing}`, { sealing });
  await site.createBucket(BUCKET);
  const token = await site.createReader("reader", "ALLOW storage:buckets:read, storage:logs:read;");
  // Without a timestamp, a record gets its time of arrival, so the requests can be made beforehand and sent repeatedly.
  const requests = Array.from(clusterLogBatches(DISTINCT_BATCHES * BATCH_SIZE, Date.now(), BATCH_SIZE), (batch) =>
    graphqlRequest(ADMIN_TOKEN, INGEST, { bucket: BUCKET, records: batch.map(({ timestamp, ...fields }) => fields) }),
  );
  const seconds = stage.seconds * DURATION_FACTOR[sealing ? "on" : "off"];
  const done = after(seconds);
  const pageTimes = [];
  const rowCounts = [];
  let sent = 0;

  async function write() {
    while (!done()) await ask(site.port, requests[sent++ % requests.length]);
  }
  async function read() {
    for (; !done(); await sleep(100)) pageTimes.push(await timed(() => ask(site.port, graphqlRequest(token, PAGE))));
  }
  async function countRows() {
    for (; !done(); await sleep(1000)) {
      const [[sealed]] = await site.sql("SELECT coalesce(sum(record_count), 0) FROM segments");
      rowCounts.push(sent * BATCH_SIZE - Number(sealed));
    }
  }
  const others = Promise.all([read(), countRows()]);
  const milliseconds = await timed(() => Promise.all(Array.from({ length: WRITERS }, write)));
  await others;
  await site.stop();
  const half = Math.ceil(rowCounts.length / 2);
  return {
    rate: (sent * BATCH_SIZE * 1000) / milliseconds,
    page: median(pageTimes),
    rows: [Math.max(...rowCounts.slice(0, half)), Math.max(...rowCounts.slice(half))],
  };
}

export async function run(stage) {
  const off = await measure(stage, false);
  const on = await measure(stage, true);
  printTable(
    `Ingest by ${WRITERS} writers, for ${stage.seconds * DURATION_FACTOR.off} seconds with sealing off and ${stage.seconds * DURATION_FACTOR.on} with it on.`,
    ["what", "off", "on", "ratio", "target"],
    [
      ["records a second", off.rate, on.rate, atLeast(0.7, on.rate / off.rate), "0.7x or more"],
      ["the newest 100, in ms", off.page, on.page, atMost(1.2, on.page / off.page), "1.2x"],
      ["most unsealed rows, first half", off.rows[0], on.rows[0], "", ""],
      ["most unsealed rows, second half", off.rows[1], on.rows[1], "", "bounded"],
    ],
  );
}
