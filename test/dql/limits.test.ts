import { expect, it } from "vitest";
import { memorySource } from "../../server/dql/memory-source.js";
import { runQuery } from "../../server/dql/run.js";
import type { DataSource } from "../../server/dql/source.js";
import { NOW, recordAt, recordsOf, run } from "./support.js";

const objects = {
  logs: Array.from({ length: 10_000 }, (_, index) =>
    recordAt(1, { n: (index * 7919) % 10_000, text: "x".repeat(100) }),
  ),
};
const LITTLE_MEMORY = { limits: { dqlMemoryBytes: 100_000 } };

/** A table that never ends. */
const endless: DataSource = {
  ...memorySource(objects),
  async *scan() {
    for (;;) yield objects.logs;
  },
};

it("says when it cuts a result, and only then", async () => {
  const cut = async (query: string, options = {}) => {
    const { rows, notifications } = await run(query, objects, options);
    return [rows.length, ...notifications.map(({ type }) => type)];
  };
  expect(await cut("fetch logs")).toEqual([1000, "API_RECORDS_LIMIT_ADDED"]);
  expect(await cut("fetch logs | sort n")).toEqual([1000, "API_RECORDS_LIMIT_ADDED"]);
  expect(await cut("fetch logs | filter n < 1000")).toEqual([1000]);
  expect(await cut("fetch logs | limit 2000 | fields n")).toEqual([2000]);
  expect(await cut("fetch logs | limit 20", { maxResultRecords: 5 })).toEqual([5, "API_RECORDS_LIMIT_ADDED"]);
  expect(await cut("fetch logs | limit 20", { limits: { dqlResultRecords: 5 } })).toEqual([
    5,
    "API_RECORDS_LIMIT_ADDED",
  ]);
  expect(await cut("fetch logs | fields text", { maxResultBytes: 500 })).toEqual([2, "BYTE_LIMIT_ADDED"]);
});

it.each([
  "sort n | summarize count()",
  "summarize count(), by: {n}",
  "dedup n | summarize count()",
  "dedup n, sort: {text}",
  "makeTimeseries count(), by: {n}",
  "limit 1 | join [fetch logs], on: {n}",
  "filter n in [fetch logs | fields n]",
])("bounds the memory of %s", async (commands) => {
  await expect(run(`fetch logs | ${commands}`, objects, LITTLE_MEMORY)).rejects.toMatchObject({
    details: { limit: "dqlMemoryBytes" },
  });
});

it("streams in flat memory, and sorts long inputs", async () => {
  expect(
    await recordsOf("fetch logs | summarize count(), by: {text} | fields `count()`", objects, LITTLE_MEMORY),
  ).toEqual([{ "count()": "10000" }]);
  expect(await recordsOf("fetch logs | sort n desc | fields n | limit 2", objects, LITTLE_MEMORY)).toEqual([
    { n: "9999" },
    { n: "9998" },
  ]);
  const { rows } = await run("fetch logs | sort n | limit 10000", objects);
  expect(rows.map((row) => Number(row.get("n")))).toEqual([...objects.logs.keys()]);
});

it.each([
  ["dqlQueryLength", `fetch logs // ${"x".repeat(100_000)}`],
  ["dqlDepth", `fetch logs | filter ${"(".repeat(20_000)}`],
  ["dqlDepth", `fetch logs | filter a${" or a".repeat(10_000)}`],
  ["dqlDepth", `fetch logs${"|limit 1".repeat(5000)}`],
  ["dqlDepth", `fetch logs${"|append [fetch logs".repeat(1000)}`],
  ["dqlSubqueries", `fetch logs${"|append [fetch logs]".repeat(21)}`],
  ["dqlValueBytes", `fetch logs${"|fieldsAdd text = concat(text, text)".repeat(40)}`],
  ["dqlValueBytes", `fetch logs${"|fieldsAdd text = array(text, text)".repeat(40)}`],
  [
    "dqlValueBytes",
    `fetch logs${"|summarize text = takeAny(text), by: {k = 1} | fieldsAdd text = record(a = text, b = text)".repeat(40)}`,
  ],
])("names the limit %s", async (limit, query) => {
  await expect(run(query, objects)).rejects.toMatchObject({ code: "LIMIT_EXCEEDED", details: { limit } });
});

it("runs the longest chains that the limits allow", async () => {
  expect(await recordsOf(`data record(a = true) | filter a${" or a".repeat(990)}${" | limit 1".repeat(990)}`)).toEqual([
    { a: true },
  ]);
});

it("stops reading when it has enough, when time is up, and when it is cancelled during a turn", async () => {
  expect((await runQuery("fetch logs | limit 3", endless, { now: NOW })).rows).toHaveLength(3);
  const query = "fetch logs | summarize count()";
  await expect(runQuery(query, endless, { limits: { queryMilliseconds: 20 } })).rejects.toMatchObject({
    details: { limit: "queryMilliseconds" },
  });
  const controller = new AbortController();
  const takeTurn = async () => controller.abort(new Error("cancelled"));
  await expect(runQuery(query, endless, { signal: controller.signal, takeTurn })).rejects.toThrow("cancelled");
});
