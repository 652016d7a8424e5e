import { describe, expect, it } from "vitest";
import { toGrailResult } from "../../server/dql/result.js";
import { NOW, recordAt, recordsOf, run } from "./support.js";

const objects = {
  logs: [
    recordAt(1, { host: "a", status: 500, content: "GET /x took 30 ms" }),
    recordAt(2, { host: "a", status: 200, content: "GET /y took 10 ms" }),
    recordAt(3, { host: "b", status: 200, content: "Timeout" }, "audit_logs"),
    recordAt(4, { content: "no host" }),
    recordAt(180, { host: "old" }),
  ],
  spans: [recordAt(1, { duration: 2e9, "trace.id": "ab".repeat(16), start_time: "2026-03-18T11:59:00.000000001Z" })],
  "dt.entity.host": [
    { fields: { id: "a", "entity.name": "alpha", peer: "b" } },
    { fields: { id: "b", "entity.name": "beta" } },
  ],
};
const valuesOf = async (query: string) => (await recordsOf(query, objects)).map(Object.values);
const LEFT = "data record(k = 1, l = true), record(k = 2, l = true), record(k = null, l = true)";
const RIGHT =
  '[data record(k = 1, v = "x"), record(k = 1, v = "y"), record(k = 3, v = "z"), record(k = null, v = "n")]';

it.each([
  ["fetch logs | summarize count()", [["4"]]],
  ["fetch logs, from: -1d, to: -2h | fields host", [["old"]]],
  ['fetch logs, timeframe: "2026-03-18T11:57Z/2026-03-18T11:58Z" | fields host', [["b"]]],
  ['fetch logs, bucket: {"audit*"} | fields host, dt.system.bucket, dt.system.table', [["b", "audit_logs", "logs"]]],
  ['fetch logs | filter not host == "a" | fields host', [["b"]]],
  ['fetch logs | filterOut host == "a" | fields host', [["b"], [null]]],
  ['fetch logs | search * ~ "timeout" | fields host', [["b"]]],
  ['fetch logs | search "timeout" or status == 500 | fields host', [["a"], ["b"]]],
  [
    "fetch logs | sort host desc, status | fields host, status",
    [
      ["b", "200"],
      ["a", "200"],
      ["a", "500"],
      [null, null],
    ],
  ],
  [
    'data record(v = "a"), record(v = null), record(v = 2), record(v = 1.5), record(v = true) | sort v',
    [[true], [1.5], ["2"], ["a"], [null]],
  ],
  ['fetch logs | sort {host, direction: "descending"} | limit 1 | fields host', [["b"]]],
  ['fetch logs | sort status, direction: "descending" | limit 1 | fields status', [["500"]]],
  ["fetch logs | dedup host | fields status", [["500"], ["200"], [null]]],
  ['fetch logs | dedup host, sort: {status} | filter host == "a" | fields status', [["200"]]],
  [
    "fetch logs | summarize n = count(), share = 100 * countIf(status == 500) / count(), by: {host}",
    [
      ["a", "2", "50"],
      ["b", "1", "0"],
      [null, "1", "0"],
    ],
  ],
  ["fetch logs | filter false | summarize count(), sum(status)", [["0", null]]],
  ["fetch logs | filter false | summarize count(), by: host", []],
  [
    'data record(k = 1), record(k = 1.0), record(k = "1") | summarize count(), by: k',
    [
      ["1", "2"],
      ["1", "1"],
    ],
  ],
  ["data record(a = array(1, 2)), record(a = array(10, null, 5)) | summarize sum(a[])", [[[11, 2, 5]]]],
  [`fetch logs | parse content, "LD 'took ' INT:status" | fields status`, [["30"], ["10"], [null], [null]]],
  [
    `fetch logs | parse content, "LD 'took ' INT:status", preserveFieldsOnFailure: true | fields status`,
    [["30"], ["10"], ["200"], [null]],
  ],
  ["data record(a = array(1, 2, 3)), record(a = array()), record(a = 7) | expand a, limit: 2", [["1"], ["2"], ["7"]]],
  [
    `${LEFT} | lookup ${RIGHT}, sourceField: k, lookupField: k | fields k, lookup.v`,
    [
      ["1", "x"],
      ["2", null],
      [null, null],
    ],
  ],
  [
    `${LEFT} | join ${RIGHT}, on: {k} | fields k, right.v`,
    [
      ["1", "x"],
      ["1", "y"],
    ],
  ],
  [
    `${LEFT} | join ${RIGHT}, on: {right[k] == left[k]}, kind: outer, fields: {v} | fields l, v`,
    [
      [true, "x"],
      [true, "y"],
      [true, null],
      [true, null],
      [null, "z"],
      [null, "n"],
    ],
  ],
  [
    `${LEFT} | joinNested all = ${RIGHT}, on: {k}, fields: {v} | fields all`,
    [[[{ v: "x" }, { v: "y" }]], [null], [null]],
  ],
  [`${LEFT} | fields lookup(${RIGHT}, sourceField: k, lookupField: k)[v]`, [["x"], [null], [null]]],
  [
    `data record(k = 1, lookup.old = true) | lookup ${RIGHT}, sourceField: k, lookupField: k | fields lookup.old, lookup.v`,
    [[null, "x"]],
  ],
  [`${LEFT} | join ${RIGHT}, {on: k}, kind: {inner} | summarize count(), alias: {n} | fields n`, [["2"]]],
  ["data record(a = 1) /* A comment that is never closed | limit 0", [["1"]]],
  ["data record(a = 1) | append [fetch logs | limit 1 | fields a = host]", [["1"], ["a"]]],
  [
    "fetch spans | filter duration > 1s | fields type(trace.id), start_time",
    [["uid", "2026-03-18T11:59:00.000000001Z"]],
  ],
  ["fetch dt.entity.host | fields entity.name", [["alpha"], ["beta"]]],
  [
    "fetch logs | fieldsAdd dt.entity.host = host, name = entityName(dt.entity.host) | fields name",
    [["alpha"], ["alpha"], ["beta"], [null]],
  ],
  [
    'fetch logs | limit 1 | fields entityName(entityAttr(host, "peer", type: "dt.entity.host"), type: "dt.entity.host")',
    [["beta"]],
  ],
])("%s", async (query, expected) => {
  expect(await valuesOf(query)).toEqual(expected);
});

it.each([
  ["fields c, a, nope", { c: "3", a: "1", nope: null }],
  ["fieldsKeep a, nope", { a: "1" }],
  ['fieldsKeep "b.*"', { "b.x": "2" }],
  ['fieldsRemove "b*", r', { a: "1", c: "3" }],
  ["fieldsRemove r | fieldsRename c = a", { c: "1", "b.x": "2" }],
  ["fields a | fieldsAdd a = a + 1, b = a * 2", { a: "2", b: "4" }],
  ['fieldsFlatten r | fieldsKeep "r.*"', { "r.p": { q: "4" } }],
  ['fields r | fieldsFlatten r, depth: 2, prefix: "" | fieldsRemove r', { "p.q": "4" }],
  ["fields r | fieldsFlatten r, fields: {p, nope} | fieldsRemove r", { p: { q: "4" }, nope: null }],
])("%s", async (commands, expected) => {
  const records = await recordsOf(`data json: """{"a": 1, "b.x": 2, "c": 3, "r": {"p": {"q": 4}}}""" | ${commands}`);
  expect(records.map(Object.entries)).toEqual([Object.entries(expected)]);
});

it("shows the bucket only if the query asks to see it", async () => {
  const fetch = 'fetch logs | filter dt.system.bucket == "audit_logs"';
  expect((await run(fetch, objects)).columns).toEqual(["timestamp", "host", "status", "content"]);
  expect((await run(`${fetch} | fieldsAdd dt.system.bucket`, objects)).columns).toContain("dt.system.bucket");
});

it("treats the names of JavaScript's own members as any other", async () => {
  const logs = [{ timestamp: NOW - 1, fields: JSON.parse('{"__proto__": 1}') }];
  expect(JSON.stringify(await recordsOf("fetch logs | fields __proto__, constructor", { logs }))).toBe(
    '[{"__proto__":"1","constructor":null}]',
  );
});

it("refuses an unknown table at its position, and says which options it does not apply", async () => {
  await expect(run("fetch lgos", objects)).rejects.toMatchObject({
    type: "UNKNOWN_DATA_OBJECT",
    span: { start: 6, end: 10 },
  });
  const { notifications } = await run("fetch logs, samplingRatio: 10, scanLimitGBytes: 5", objects);
  expect(notifications.map(({ type }) => type)).toEqual(["SAMPLING_NOT_APPLIED", "SCAN_LIMIT_NOT_APPLIED"]);
});

it("describes the types of a result in ranges, as Grail does", async () => {
  const { types } = toGrailResult(
    await run('data record(n = 1), record(n = 2), record(n = array("a", "b", null)), record(n = record(d = 1s))'),
  );
  const elements = [
    { indexRange: [0, 1], mappings: { element: { type: "string" } } },
    { indexRange: [2, 2], mappings: { element: { type: "undefined" } } },
  ];
  expect(types).toEqual([
    { indexRange: [0, 1], mappings: { n: { type: "long" } } },
    { indexRange: [2, 2], mappings: { n: { type: "array", types: elements } } },
    { indexRange: [3, 3], mappings: { n: { type: "record", types: [{ mappings: { d: { type: "duration" } } }] } } },
  ]);
});

describe("makeTimeseries", () => {
  it("gives an array for each aggregate and group", async () => {
    const query =
      "fetch logs, from: -3m | makeTimeseries {n = count(default: 0), max(status), all = count(scalar: true), count(rate: 1h)}, by: {host}";
    const timeframe = { start: "2026-03-18T11:57:00.000000000Z", end: "2026-03-18T12:00:00.000000000Z" };
    expect(await valuesOf(query)).toEqual([
      [timeframe, "60000000000", "a", [0, 1, 1], [null, 200, 500], 2, [null, 60, 60]],
      [timeframe, "60000000000", "b", [1, 0, 0], [200, null, null], 1, [60, null, null]],
    ]);
  });

  it("widens the timeframe to whole slots, and says when it changes the interval", async () => {
    const { rows } = await run("fetch logs | makeTimeseries n = count()", objects, { now: NOW + 30e6 });
    expect(rows[0]?.get("n")).toHaveLength(121);
    const result = await run("fetch logs | makeTimeseries count(), interval: 5h", objects);
    expect(toGrailResult(result).records[0]?.interval).toBe("21600000000000");
    expect(result.notifications).toMatchObject([{ type: "INTERVAL_ADJUSTED" }]);
  });

  it("lengthens an interval that would give too many points, and warns", async () => {
    const { rows, notifications } = await run(
      "fetch logs, from: -30d | makeTimeseries n = count(), interval: 1m",
      objects,
    );
    expect(rows[0]?.get("n")).toHaveLength(30 * 48);
    expect(notifications).toMatchObject([{ severity: "WARNING", message: expect.stringContaining("dqlSeriesPoints") }]);
  });

  it("gives no record for no input, unless asked to", async () => {
    const query = "fetch logs, from: -2m | filter false | makeTimeseries n = count(default: 0)";
    expect(await valuesOf(query)).toEqual([]);
    expect(await valuesOf(`${query}, nonempty: true | fields n`)).toEqual([[[0, 0]]]);
  });

  it("spreads a record over its timeframe, and covers the records of `data`", async () => {
    const data =
      "data record(t = timeframe(from: now() - 3m, to: now() - 1m)), record(t = timeframe(from: now() - 2m, to: now()))";
    expect(await valuesOf(`${data} | makeTimeseries n = count(), spread: t | fields n`)).toEqual([[[1, 2, 1]]]);
  });
});

it("joins user events with the spans of their traces", async () => {
  const records = [recordAt(5, { "trace.id": "ab".repeat(16), "span.id": "cd".repeat(8) })];
  const query = "fetch user.events | join [fetch spans], on: {trace.id, span.id} | summarize matches = count()";
  expect(await recordsOf(query, { "user.events": records, spans: records })).toEqual([{ matches: "1" }]);
});
