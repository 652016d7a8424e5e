import { freshRecords } from "../stage/data.mjs";
import { drive, graphqlRequest } from "../stage/http.mjs";
import { after, median, percentile, printTable } from "../stage/measure.mjs";
import { ADMIN_TOKEN } from "../stage/processes.mjs";
import { READERS } from "../stage/readers.mjs";
import { INGEST, requestsOf } from "../stage/stage.mjs";

const SLOW =
  '{ summarize(table: "logs", by: ["host.name"], aggregations: [{ function: AVG, field: "duration" }]) { rows { count } } }';

const LINT = `query($text: String!) { ${Array.from({ length: 30 }, (_, index) => `a${index}: validatePolicy(statements: $text) { code }`).join(" ")} }`;
const LONG_POLICY = 'ALLOW storage:logs:read WHERE storage:host.name = "a";\n'.repeat(2000);

export async function run(stage) {
  const site = await stage.filled();
  const { port } = site;
  const pages = { port, requests: requestsOf(READERS.find(({ name }) => name === "1 in 50")) };
  // No reader may read this bucket, so the other parts measure the same afterwards.
  const bucket = `scratch_${Date.now()}`;
  await site.createBucket(bucket);
  const loads = [
    ["nothing"],
    [
      "4 writers of 50,000 records",
      [graphqlRequest(ADMIN_TOKEN, INGEST, { bucket, records: freshRecords(0, 50_000) })],
      4,
    ],
    ["8 aggregates over all records", requestsOf(READERS[0], SLOW), 8],
    ["30 aliases that lint 110 kB each", [graphqlRequest(ADMIN_TOKEN, LINT, { text: LONG_POLICY })], 1],
  ];
  await drive(pages, 1, (sent) => sent > 1000);
  const rows = [];
  for (const [name, requests, connections] of loads) {
    const done = after(stage.seconds * 2);
    const [{ times }] = await Promise.all([
      drive(pages, 1, done),
      requests && drive({ port, requests }, connections, done),
    ]);
    rows.push([name, median(times), percentile(times, 99), percentile(times, 100)]);
  }
  await site.admin("mutation($bucket: String!) { deleteBucket(name: $bucket) }", { bucket });
  printTable("Page time in ms while the same server is busy.", ["beside", "p50", "p99", "slowest"], rows);
}
