import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { freshRecords, RARE_WORD } from "../stage/data.mjs";
import { ask, graphqlRequest } from "../stage/http.mjs";
import { atLeast, figure, inTurns, median, printTable, timed } from "../stage/measure.mjs";
import { ADMIN_TOKEN } from "../stage/processes.mjs";
import { INGEST } from "../stage/stage.mjs";

const BATCH = 10_000;
const SEARCH = `query($bucket: String!, $word: String) {
  records(table: "logs", buckets: [$bucket], search: $word) { nodes { fields } } }`;

/** The same records go into two buckets, one of which has a search index. */
export async function run(stage) {
  const site = await stage.empty("search");
  const buckets = ["plain", "indexed"];
  await site.createBucket("plain");
  await site.admin('mutation { createBucket(input: { name: "indexed", table: "logs", searchIndex: true }) { name } }');
  const built = "SELECT FROM pg_index WHERE indexrelid::regclass::text LIKE '%search_idx' AND indisvalid";
  for (let waits = 0; (await site.sql(built)).length === 0; waits++) {
    assert(waits < 300, "The search index was not built.");
    await sleep(100);
  }
  const batches = Math.ceil(stage.records / 4 / BATCH);
  const write = (bucket) => async (round) => {
    const request = graphqlRequest(ADMIN_TOKEN, INGEST, { bucket, records: freshRecords(round * BATCH, BATCH) });
    return timed(() => ask(site.port, request));
  };
  // The whole time, since the index takes in its pending entries only now and then.
  const rates = (await inTurns(buckets.map(write), batches)).map(
    (times) => (batches * BATCH * 1000) / times.reduce((sum, time) => sum + time),
  );
  await site.sql("VACUUM ANALYZE records");
  const ids = (await site.sql("SELECT id FROM buckets WHERE name = ANY ($1) ORDER BY name DESC", [buckets])).flat();
  const sizes = [];
  for (const id of ids) sizes.push((await site.sql(`SELECT pg_total_relation_size('records_${id}') / 1e6`))[0][0]);

  const word = RARE_WORD.toLowerCase();
  const search = (bucket) => async () =>
    (await site.admin(SEARCH, { bucket, word })).records.nodes.map(({ fields }) => fields.content).sort();
  // It is told which field to look in, and Pail is not.
  const scan = async () =>
    (await site.sql(`SELECT fields ->> 'content' FROM records_${ids[0]} WHERE fields ->> 'content' ILIKE '%${word}%'`))
      .flat()
      .sort();
  const rivals = [scan, ...buckets.map(search)];
  const expected = await scan();
  assert(expected.length > 0);
  for (const rival of rivals) assert.deepEqual(await rival(), expected);
  const [scanned, ...times] = (await inTurns(rivals.map((rival) => () => timed(rival)))).map(median);
  printTable(
    `Search for a word in ${expected.length} of ${figure(batches * BATCH)} records. A sequential scan of \`content\` takes ${figure(scanned)} ms. Target: 10x.`,
    ["bucket", "search, ms", "against the scan", "ingest, records a second", "size, MB"],
    [
      ["by default", times[0], atLeast(0, scanned / times[0]), rates[0], Number(sizes[0])],
      ["with `searchIndex`", times[1], atLeast(10, scanned / times[1]), rates[1], Number(sizes[1])],
    ],
  );
}
