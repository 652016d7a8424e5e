import assert from "node:assert/strict";
import { ask } from "../stage/http.mjs";
import { atMost, inTurns, median, printTable, timed } from "../stage/measure.mjs";
import { READERS } from "../stage/readers.mjs";
import { requestsOf } from "../stage/stage.mjs";

/** By hand, the field is known to be a string, and is grouped as text in byte order. */
const QUESTIONS = [
  { name: "count by `loglevel`", args: 'by: ["loglevel"]', key: `fields ->> 'loglevel' COLLATE "C"` },
  { name: "count by namespace", args: 'by: ["k8s.namespace.name"]', key: "namespace" },
  { name: "count each hour", args: 'interval: "1h"', key: `date_bin('1 hour', "timestamp", timestamptz 'epoch')` },
];

export async function run(stage) {
  const site = await stage.filled();
  const rows = [];
  for (const reader of READERS.filter(({ name }) =>
    ["everything", "1 in 50", "MATCH prefix, 1 in 10"].includes(name),
  )) {
    for (const { name, args, key } of QUESTIONS) {
      const [request] = requestsOf(reader, `{ summarize(table: "logs", ${args}) { rows { time group count } } }`);
      const keys = `SELECT ${key} AS key FROM records WHERE ${reader.where(site.bucketIds)}`;
      // Behind a union, the planner expects few groups.
      const texts = [keys, `${keys} UNION ALL SELECT NULL WHERE FALSE`].map(
        (source) => `SELECT key, count(*) FROM (${source}) AS keys GROUP BY 1 ORDER BY 2 DESC`,
      );
      const rivals = [() => ask(site.port, request), ...texts.map((text) => () => site.sql(text))];
      const labelled = (await rivals[0]()).summarize.rows.map(({ time, group, count }) => [
        time ? Date.parse(time) : Object.values(group)[0],
        count,
      ]);
      const byHand = (await rivals[1]()).map(([label, count]) => [
        args.startsWith("by") ? label : Date.parse(label),
        Number(count),
      ]);
      assert.deepEqual(new Map(labelled), new Map(byHand));
      const [own, ...others] = (
        await inTurns(
          rivals.map((rival) => () => timed(rival)),
          5,
        )
      ).map(median);
      const best = Math.min(...others);
      rows.push([name, reader.name, own, best, atMost(1.2, own / best), others[0]]);
    }
  }
  printTable(
    "Aggregates, in ms: Pail over HTTP, and SQL on a connection of its own. Target: within 1.2x.",
    ["question", "reader", "Pail", "best by hand", "ratio", "plain GROUP BY"],
    rows,
  );
}
