import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { freshRecords } from "../stage/data.mjs";
import { graphqlRequest, openConnection } from "../stage/http.mjs";
import { atLeast, inTurns, median, printTable, timed } from "../stage/measure.mjs";
import { ADMIN_TOKEN } from "../stage/processes.mjs";
import { INGEST } from "../stage/stage.mjs";

const PAIL = fileURLToPath(new URL("../../../dist/server/cli/main.js", import.meta.url));
const BATCH = 10_000;
const ROUNDS = 3;

/**
 * Both store the same records, one batch after another. The HTTP client gets its requests ready-made. The import is
 * timed from the start of its process to its end, and reads, parses and normalises the file on the way.
 */
export async function run(stage) {
  const site = await stage.empty("import");
  const count = Math.ceil(stage.records / 5 / BATCH) * BATCH;
  const records = freshRecords(0, count);
  const file = join(stage.folder, "import.jsonl");
  writeFileSync(file, records.map((record) => `${JSON.stringify(record)}\n`).join(""));

  async function importFile(round) {
    const bucket = `file_${round}`;
    await site.createBucket(bucket);
    const args = [PAIL, "import", file, "--table", "logs", "--bucket", bucket];
    const env = { PAIL_URL: `http://127.0.0.1:${site.port}`, PAIL_TOKEN: ADMIN_TOKEN };
    return (count * 1000) / (await timed(() => promisify(execFile)(process.execPath, args, { env })));
  }
  async function post(round) {
    const bucket = `http_${round}`;
    await site.createBucket(bucket);
    const requests = Array.from({ length: count / BATCH }, (_, index) =>
      graphqlRequest(ADMIN_TOKEN, INGEST, { bucket, records: records.slice(index * BATCH, (index + 1) * BATCH) }),
    );
    const connection = await openConnection(site.port);
    const milliseconds = await timed(async () => {
      for (const request of requests) await connection.send(request);
    });
    connection.close();
    return (count * 1000) / milliseconds;
  }
  const [overHttp, fromFile] = (await inTurns([post, importFile], ROUNDS)).map(median);

  const totals = async (bucket) => {
    const aggregations = '[{ function: SUM, field: "duration", as: "sum" }]';
    const { summarize } = await site.admin(
      `{ summarize(table: "logs", buckets: ["${bucket}"], aggregations: ${aggregations}) { rows { count values } } }`,
    );
    return [summarize.rows[0].count, Math.round(summarize.rows[0].values.sum)];
  };
  assert.deepEqual(await totals("file_0"), await totals("http_0"));
  printTable(
    "Import of JSON Lines, in records a second. Target: 0.8x of one writer over HTTP.",
    ["records", "pail import", "over HTTP", "ratio"],
    [[count, fromFile, overHttp, atLeast(0.8, fromFile / overHttp)]],
  );
}
