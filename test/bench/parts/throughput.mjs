import assert from "node:assert/strict";
import { startPostgraphile } from "../peers/postgraphile.mjs";
import { ask } from "../stage/http.mjs";
import { atLeast, latency, printTable, race } from "../stage/measure.mjs";
import { READERS } from "../stage/readers.mjs";
import { requestsOf } from "../stage/stage.mjs";

const CONNECTIONS = 8;

const essence = (records) => records.map(({ timestamp, fields }) => [Date.parse(timestamp), fields]);

export async function run(stage) {
  const site = await stage.filled();
  const peers = [await startPostgraphile(stage, site, 4), await startPostgraphile(stage, site, 5)];
  const rows = [];
  for (const reader of READERS) {
    const targets = [{ port: site.port, requests: requestsOf(reader) }];
    const expected = essence((await ask(site.port, targets[0].requests[0])).records.nodes);
    assert(expected.length > 0, `The reader "${reader.name}" sees nothing.`);
    for (const peer of peers) {
      const target = await peer.targetFor(reader);
      assert.deepEqual(essence((await ask(peer.port, target.requests[0])).page), expected);
      targets.push(target);
    }
    const [pail, ...others] = await race(targets, CONNECTIONS, stage.seconds);
    const [best] = others.toSorted((a, b) => b.perSecond - a.perSecond);
    const rates = [pail, ...others].map(({ perSecond }) => perSecond);
    rows.push([reader.name, ...rates, atLeast(2, pail.perSecond / best.perSecond), latency(pail), latency(best)]);
  }
  await Promise.all(peers.map((peer) => peer.stop()));
  printTable(
    `The newest 100 records over HTTP, in requests a second from ${CONNECTIONS} connections. Target: 2x the faster peer.`,
    ["reader", "Pail", "PostGraphile 4", "PostGraphile 5", "ratio", "Pail p50 / p99, ms", "faster peer's"],
    rows,
  );
}
