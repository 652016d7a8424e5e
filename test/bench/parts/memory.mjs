import { freshRecords } from "../stage/data.mjs";
import { drive, graphqlRequest } from "../stage/http.mjs";
import { after, printTable } from "../stage/measure.mjs";
import { ADMIN_TOKEN, megabytes, resetPeak } from "../stage/processes.mjs";
import { READERS } from "../stage/readers.mjs";
import { INGEST, requestsOf } from "../stage/stage.mjs";

/** Just under the limit on a request's body. */
const BATCH = 50_000;
const WRITERS = 4;

/** The most that the process held while `work` ran. */
async function peakDuring(pid, work) {
  resetPeak(pid);
  await work();
  return megabytes(pid).peak;
}

export async function run(stage) {
  const reading = await stage.filled();
  const requests = READERS.flatMap((reader) => requestsOf(reader));
  const done = after(stage.seconds * 3);
  const serving = await peakDuring(reading.pid, () =>
    drive({ port: reading.port, requests }, 8, (sent) => sent > requests.length && done()),
  );

  const { pid, port } = await stage.empty("memory");
  const rows = [
    ["idle", megabytes(pid).now],
    ["pages for 1,000 users", serving],
  ];
  const target = { port, requests: [graphqlRequest(ADMIN_TOKEN, INGEST, { records: freshRecords(0, BATCH) })] };
  const batches = Math.ceil(stage.records / BATCH / 4);
  for (const quarter of ["first", "second", "third", "last"]) {
    const peak = await peakDuring(pid, () => drive(target, WRITERS, (sent) => sent >= batches));
    rows.push([`ingest, ${quarter} quarter`, peak]);
  }
  const size = (target.requests[0].length / 1e6).toFixed(0);
  printTable(
    `The server's peak resident memory. ${WRITERS} writers send batches of 50,000 records, ${size} MB each. Target: under 300 MB, and flat.`,
    ["during", "MB"],
    rows.map(([name, peak]) => [name, `${peak}${peak >= 300 ? " (missed)" : ""}`]),
  );
}
