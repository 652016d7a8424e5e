import { expect, it } from "vitest";
import { NOW, recordAt, recordsOf, run } from "./support.js";

const startedAgo = (minutes: number) => ({ start_time: new Date(NOW / 1000 - minutes * 60_000).toISOString() });
const gauge = (minutesAgo: number, host: string, value: number, key = "cpu") =>
  recordAt(minutesAgo, { "metric.key": key, "metric.type": "gauge", host, value });
const COUNTER = {
  "metric.key": "requests",
  "metric.type": "sum",
  "metric.temporality": "cumulative",
  "metric.monotonic": true,
};
const counter = (minutesAgo: number, value: number, started: number, more = {}) =>
  recordAt(minutesAgo, { ...COUNTER, ...startedAgo(started), value, ...more });

/** The values of each record for the last three minutes, without `timeframe` and `interval`. */
async function seriesOf(args: string, metrics: ReturnType<typeof recordAt>[]) {
  return (await recordsOf(`timeseries ${args}, from: -3m`, { metrics })).map((record) =>
    Object.values(record).slice(2),
  );
}

const GAUGES = [
  gauge(3, "a", 10),
  gauge(2.5, "a", 20),
  gauge(3, "b", 60),
  gauge(1, "b", 5),
  gauge(1, "a", 1, "memory"),
];

it.each([
  ["avg(cpu)", [[[30, null, 5]]]],
  [
    "{min(cpu), max(cpu, default: 0), count(cpu), percentile(cpu, 50)}",
    [
      [
        [10, null, 5],
        [60, 0, 5],
        [2, null, 1],
        [20, null, 5],
      ],
    ],
  ],
  ["sum(cpu, rollup: avg)", [[[75, null, 5]]]],
  [
    "avg(cpu), by: {host}",
    [
      ["a", [15, null, null]],
      ["b", [60, null, 5]],
    ],
  ],
  ['max(cpu, scalar: true), filter: {host == "a"}', [[20]]],
  ["{max(cpu, scalar: true), max(memory, scalar: true)}, by: host", [["a", 20, 1]]],
  [
    "{max(cpu, scalar: true), max(memory, scalar: true)}, by: host, union: true",
    [
      ["a", 20, 1],
      ["b", 60, null],
    ],
  ],
  ["avg(cpu), shift: -1m", [[[null, 30, null]]]],
  ["avg(nope)", []],
  ["avg(nope, default: 0), nonempty: true", [[[0, 0, 0]]]],
])("timeseries %s", async (args, expected) => {
  expect(await seriesOf(args, GAUGES)).toEqual(expected);
});

it("turns a cumulative counter into increases, whatever the order of its points", async () => {
  const points = [counter(1, 190, 600), counter(4, 100, 600), counter(2, 130, 600), counter(3, 110, 600)];
  expect(await seriesOf("sum(requests)", points)).toEqual([[[10, 20, 60]]]);
  expect(await seriesOf("sum(requests, rate: 1s)", points)).toEqual([[[10 / 60, 20 / 60, 1]]]);
});

it("does not count a total that was reached before the timeframe, but one that started within it", async () => {
  expect(await seriesOf("sum(requests)", [counter(2, 1000, 600), counter(1, 1005, 600)])).toEqual([[[null, null, 5]]]);
  expect(await seriesOf("sum(requests)", [counter(2, 7, 2.5), counter(1, 9, 2.5)])).toEqual([[[null, 7, 2]]]);
});

it("notices a restart by a new start time or by a fall", async () => {
  expect(await seriesOf("sum(requests)", [counter(3, 5, 600), counter(2, 8, 2.5), counter(1, 2, 2.5)])).toEqual([
    [[null, 8, 2]],
  ]);
});

it("keeps apart the series of two senders, also if they differ only in their start time", async () => {
  const points = (more: object, started: number) => [
    counter(3, 100, 600),
    counter(2.9, 500, started, more),
    counter(2, 101, 600),
    counter(1.9, 502, started, more),
  ];
  expect(await seriesOf("sum(requests)", points({ pod: "b" }, 600))).toEqual([[[null, 3, null]]]);
  expect(await seriesOf("sum(requests)", points({}, 700))).toEqual([[[null, 3, null]]]);
});

it("takes deltas, and sums that can fall, as they are", async () => {
  for (const kind of [{ "metric.temporality": "delta" }, { "metric.monotonic": false }])
    expect(await seriesOf("sum(requests)", [counter(2, 5, 600, kind), counter(1, 3, 600, kind)])).toEqual([
      [[null, 5, 3]],
    ]);
});

it("averages a cumulative histogram over each slot, and says what it cannot know", async () => {
  const fields = {
    "metric.key": "latency",
    "metric.type": "histogram",
    "metric.temporality": "cumulative",
    ...startedAgo(600),
    "value.max": 9,
  };
  const metrics = [
    recordAt(2, { ...fields, "value.count": 10, "value.sum": 10 }),
    recordAt(1, { ...fields, "value.count": 12, "value.sum": 20 }),
  ];
  expect(await seriesOf("avg(latency)", metrics)).toEqual([[[null, null, 5]]]);
  expect((await run("timeseries max(latency)", { metrics })).notifications).toMatchObject([
    { type: "METRIC_STATISTIC_UNKNOWN" },
  ]);
  await expect(run("timeseries percentile(latency, 95)", { metrics })).rejects.toMatchObject({ type: "NOT_SUPPORTED" });
});

it("names a metric that has no points, since it empties the whole result", async () => {
  const metrics = [recordAt(5, { "metric.key": "cpu", value: 1 })];
  expect(await run("timeseries avg(cpu), avg(cpus)", { metrics })).toMatchObject({
    rows: [],
    notifications: [{ type: "METRIC_WITHOUT_POINTS", message: expect.stringMatching(/"cpus".*union: true/) }],
  });
});
