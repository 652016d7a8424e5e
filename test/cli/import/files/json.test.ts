import { expect, test } from "vitest";
import { MAX_RECORD_LENGTH } from "../../../../server/cli/import/files/entry.js";
import { read, recordsOf } from "./reading.js";

const TWO = [{ a: '],"}\\' }, { a: [{ b: 1 }] }];
const [ONE, OTHER] = TWO.map((record) => JSON.stringify(record));

test.each([
  ["a.json", `[${ONE},${OTHER}]`],
  ["a.json", `${ONE}\n${OTHER}\n`],
  ["a.json", `${ONE}${OTHER}`],
  ["a.json", `[${ONE}]\n[${OTHER}]`],
  ["a.json", `{"Records": [${ONE},\n${OTHER}], "next": {"Records": [{}]}}`],
  ["a.jsonl", `[\n${ONE},\n${OTHER}\n]`],
  ["a.jsonl", TWO.map((record) => JSON.stringify(record, null, 2)).join("\n")],
  ["app.log", `${ONE}\n${OTHER}\n`],
])("%s: %j", async (name, text) => {
  expect(await recordsOf(name, text)).toEqual(TWO);
});

test("records can lie under a key", async () => {
  const text = `{"kind": "data", "other": [{"data": [{}]}], "data": [${ONE}, ${OTHER}], "more": [{}]}`;
  expect(await recordsOf("a.json", text, { recordsAt: "data" })).toEqual(TWO);
  expect((await read("a.json", text)).notes).toMatch(/"data", pass --records-at/);
  await expect(read("a.json", text, { recordsAt: "kind" })).rejects.toThrow(/no array under the key "kind"/);
});

test("no number changes on the way", async () => {
  const { json } = await read(
    "a.jsonl",
    '{"id":9007199254740993,"in":[-12345678901234567890],"text":"a:12345678901234567890","ok":9007199254740991,"big":1e20,"huge":1e999}',
  );
  expect(json).toEqual([
    '{"id":"9007199254740993","in":["-12345678901234567890"],"text":"a:12345678901234567890","ok":9007199254740991,"big":1e+20,"huge":"1e999"}',
  ]);
});

test("bad lines have their numbers and their causes", async () => {
  const lines = [
    "{broken",
    "",
    "[1]",
    '{"a":"\\u0000"}',
    '{"a":"\\ud800"}',
    `{"a":${"[".repeat(9999)}${"]".repeat(9999)}}`,
    "{}",
  ];
  const { bad, records } = await read("a.jsonl", lines.join("\n"), { raw: true });
  expect(records).toEqual([{}]);
  expect(bad.map(({ line, problem }) => `${line} ${problem}`).join("\n")).toMatch(
    /^1 .*not valid JSON.*\n3 .*must be a JSON object.*\n4 .*"a".*NUL.*\n5 .*surrogate.*\n6 .*nested too deeply.*$/,
  );
  const repaired = await read("a.jsonl", lines.join("\n"));
  expect(repaired.bad.map(({ line }) => line)).toEqual([1, 3, 6]);
  expect(repaired.records).toEqual([{ a: "\ufffd" }, { a: "\ufffd" }, {}]);
});

test("a bad item of an array costs only itself, and a cut file is reported", async () => {
  const { bad, records } = await read("a.json", '[\n{"a":1},\n{"a":x},\n7,\n{\n"a":"lost quote\n},\n{"a":2},\n{"a":');
  expect(records).toEqual([{ a: 1 }, { a: 2 }]);
  expect(bad.map(({ line }) => line)).toEqual([3, 4, 5, 9]);
  expect((await read("a.json", '[{"a":1},')).bad).toMatchObject([{ problem: expect.stringMatching(/cut short/) }]);
});

test("an endless record is refused, not held", async () => {
  const long = `{"a":"${"x".repeat(MAX_RECORD_LENGTH + 200_000)}"}`;
  const { bad, records } = await read("a.jsonl", `${long}\n{"a":1}\n`);
  expect([bad.map(({ text }) => text.length), records]).toEqual([[MAX_RECORD_LENGTH + 1], [{ a: 1 }]]);
  await expect(read("a.json", `[${long}]`)).rejects.toThrow(/longer than.*--records-at/);
});

test("--set replaces a field, also a nested one", async () => {
  const set = [["k8s.namespace.name", "007"] as const];
  const text = '{"k8s":{"namespace":{"name":"other"},"pod":"p"}}\n{"k8s.namespace.name":"other"}';
  expect(await recordsOf("a.jsonl", text, { set })).toEqual([
    { k8s: { pod: "p" }, "k8s.namespace.name": "007" },
    { "k8s.namespace.name": "007" },
  ]);
});
