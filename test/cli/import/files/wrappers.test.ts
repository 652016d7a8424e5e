import { expect, test } from "vitest";
import { read, recordsOf } from "./reading.js";

const TIME = "2026-12-18T10:00:00.000Z";
const RECORD = { timestamp: TIME, content: "paid", card: { number: "CARD-1" } };
const hit = { _index: "logs", _id: "1", _source: RECORD, fields: { "card.number": ["CARD-1"] } };
const event = { timestamp: Date.parse(TIME), message: JSON.stringify(RECORD), ingestionTime: 1 };

const WRAPPERS: Record<string, (count: number) => object> = {
  "a DQL answer": (count) => ({ state: "SUCCEEDED", result: { records: Array(count).fill(RECORD), types: [{}] } }),
  "an Elasticsearch response": (count) => ({
    took: 1,
    hits: { total: { value: count }, hits: Array(count).fill(hit) },
  }),
  "a CloudWatch response": (count) => ({ events: Array(count).fill(event), nextToken: "a" }),
};

test.each(Object.entries(WRAPPERS))("%s is unwrapped, however large or often repeated", async (_, wrap) => {
  const expectRecords = async (name: string, text: string, count: number) => {
    const records = await recordsOf(name, text);
    expect(records).toHaveLength(count);
    const { ingestionTime, ...last } = records.at(-1);
    expect(last).toEqual(RECORD);
  };
  await expectRecords("a.json", JSON.stringify(wrap(2), null, 2), 2);
  await expectRecords("a.jsonl", `${JSON.stringify(wrap(2))}\n`.repeat(3), 6);
  await expectRecords("a.json", JSON.stringify(wrap(5000)), 5000);
  await expectRecords("a.jsonl", `${JSON.stringify(wrap(5000))}\n`.repeat(2), 10_000);
});

test("CloudWatch's subscriptions and Insights results are unwrapped", async () => {
  const logEvents = [{ id: "1", timestamp: Date.parse(TIME), message: "paid" }];
  expect(await recordsOf("a", JSON.stringify({ messageType: "DATA_MESSAGE", logGroup: "g", logEvents }))).toEqual([
    { timestamp: TIME, logGroup: "g", id: "1", message: "paid", content: "paid" },
  ]);
  const row = [
    { field: "@timestamp", value: "2026-12-18 10:00:00.000" },
    { field: "@message", value: "paid" },
  ];
  expect(await recordsOf("a.json", JSON.stringify({ results: [row], status: "Complete" }))).toMatchObject([
    { timestamp: TIME, content: "paid" },
  ]);
});

test("an OTLP item without a time gets none, and a request must go to its own table", async () => {
  const request = '{"resourceLogs":[{"scopeLogs":[{"logRecords":[{"body":{"stringValue":"a"}}]}]}]}';
  expect(await recordsOf("a.jsonl", request)).toEqual([{ content: "a", loglevel: "NONE" }]);
  await expect(recordsOf("a.jsonl", request, { table: "spans" })).rejects.toThrow("--table logs");
});

test("a record that merely has a wrapper's key keeps all its fields", async () => {
  const records = [
    { order: 1, result: { records: [{ a: 1 }] } },
    { order: 2, _source: { a: 1 } },
    { order: 3, events: [] },
  ];
  expect(await recordsOf("a.jsonl", records.map((record) => JSON.stringify(record)).join("\n"))).toEqual(records);
});

test("--records-at takes a dotted path, whose keys may have dots", async () => {
  const text =
    '{"x":{"b":[{"no":1}]},"a":{"x":{"b":[{"no":2}]},"k":"b","b":[{"n":1},{"n":2}],"c.d":[{"n":3}]},"b":[{}]}';
  expect(await recordsOf("a.json", text, { recordsAt: "a.b" }, 3)).toEqual([{ n: 1 }, { n: 2 }]);
  expect(await recordsOf("a.json", text, { recordsAt: "a.c.d" })).toEqual([{ n: 3 }]);
  await expect(read("a.json", text, { recordsAt: "a.k" })).rejects.toThrow(/no array/);
  expect((await read("a.json", text)).notes).toMatch('"a.b", pass --records-at');
  const search = JSON.stringify(WRAPPERS["an Elasticsearch response"]!(2));
  expect(await recordsOf("a.json", search, { recordsAt: "hits.hits" })).toEqual([RECORD, RECORD]);
});

test("--number-field converts JSON's text, nested too, and names what is no number", async () => {
  const text = '{"a":"500","b":{"c":"0.250"},"d":"7"}\n{"a":"-"}\n{"a":"many"}';
  const { records, bad } = await read("a.jsonl", text, { numberField: ["a", "b.c"] });
  expect(records).toEqual([{ a: 500, b: { c: 0.25 }, d: "7" }, { a: "-" }]);
  expect(bad).toMatchObject([{ line: 3, problem: '"many" in the field "a" is not a number.' }]);
});
