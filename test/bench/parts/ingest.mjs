import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { from as copyFrom } from "pg-copy-streams";
import { freshRecords } from "../stage/data.mjs";
import { graphqlRequest, openConnection } from "../stage/http.mjs";
import { atLeast, inTurns, median, printTable, timed } from "../stage/measure.mjs";
import { ADMIN_TOKEN } from "../stage/processes.mjs";
import { connect, INGEST } from "../stage/stage.mjs";

/** COPY's text format. The ids rise, as Pail's do. The benchmark's records need no escapes. */
function copyText(bucketId, records) {
  const prefix = Date.now().toString(16).padStart(16, "0") + randomUUID().slice(0, 8);
  const line = ({ timestamp, ...fields }, index) =>
    `${bucketId}\t${timestamp}\t${prefix}${index.toString(16).padStart(8, "0")}\t${JSON.stringify(fields)}\n`;
  return Buffer.from(records.map(line).join(""));
}

/** Both get their bytes ready-made, in the same batches, each a transaction. Only sending and storing are timed. */
async function measure(stage, site, batch, writers) {
  const [viaPail, viaCopy] = ["pail", "copy"].map((way) => `${way}_${batch}_${writers}`);
  for (const bucket of [viaPail, viaCopy]) await site.createBucket(bucket);
  const idOf = async (name) => (await site.sql("SELECT id FROM buckets WHERE name = $1", [name]))[0][0];
  const ids = [await idOf(viaPail), await idOf(viaCopy)];
  const count = Math.ceil(stage.records / 50 / batch / writers) * writers;
  const several = (open) => Promise.all(Array.from({ length: writers }, open));
  const [connections, clients] = [
    await several(() => openConnection(site.port)),
    await several(() => connect(site.url)),
  ];
  let batches;
  async function rate(senders, bodies) {
    const sendAll = async (send) => {
      while (bodies.length > 0) await send(bodies.shift());
    };
    return (count * batch * 1000) / (await timed(() => Promise.all(senders.map(sendAll))));
  }
  const post = (round) => {
    const all = freshRecords(round * count * batch, count * batch);
    batches = Array.from({ length: count }, (_, index) => all.slice(index * batch, (index + 1) * batch));
    const requests = batches.map((records) => graphqlRequest(ADMIN_TOKEN, INGEST, { bucket: viaPail, records }));
    return rate(
      connections.map(({ send }) => send),
      requests,
    );
  };
  const copyWith = (client) => (text) =>
    pipeline(
      Readable.from([text]),
      client.query(copyFrom('COPY records (bucket_id, "timestamp", id, fields) FROM STDIN')),
    );
  const copy = () =>
    rate(
      clients.map(({ client }) => copyWith(client)),
      batches.map((records) => copyText(ids[1], records)),
    );
  const [own, other] = (await inTurns([post, copy], 7)).map(median);
  for (const connection of connections) connection.close();
  await Promise.all(clients.map(({ client }) => client.end()));
  const digest = (id) => site.sql(`SELECT count(*), sum(hashtext("timestamp" || fields::text)) FROM records_${id}`);
  assert.deepEqual(await digest(ids[0]), await digest(ids[1]));
  return [batch, writers, own, other, atLeast(0.6, own / other)];
}

export async function run(stage) {
  const site = await stage.empty("ingest");
  const rows = [];
  for (const batch of [10_000, 1000])
    for (const writers of [1, 2]) rows.push(await measure(stage, site, batch, writers));
  printTable(
    "Ingest, in records a second. Target: 0.6x of COPY into the same table.",
    ["records in a batch", "writers", "Pail over HTTP", "COPY", "ratio"],
    rows,
  );
}
