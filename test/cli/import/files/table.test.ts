import { expect, test } from "vitest";
import { POLICY_FIELDS } from "../../../../server/policy/catalog/catalog.js";
import { read, recordsOf } from "./reading.js";

async function column(name: string, cells: string[], options = {}, delimiter = ",") {
  const text = [name, ...cells].map((cell) => `"${cell}"${delimiter}x\n`).join("");
  return (await recordsOf("a.csv", text, options)).map((record) => Object.values(record)[0]);
}

test.each([
  ["anything", ["012345678901", "5"]],
  ["anything", ["9007199254740993", "5"]],
  ["anything", ["12", "13", "A14"]],
  ["anything", ["4111111111111111", "4012888888881881"]],
  ["anything", ["+436641234", "12e345"]],
  ["anything", ["10.100.200.250", "192.168.100.100"]],
  ["order_id", ["1", "2"]],
  ["OrderId", ["1", "2"]],
  ["ZIP", ["10115", "90210"]],
  ["app.version", ["1.10", "1.20"]],
  ["content", ["1", "2"]],
])("the column %s keeps %j as text", async (name, cells) => {
  expect(await column(name, cells)).toEqual(cells);
});

test("a field that a policy can test is text, under its own spelling", async () => {
  expect(POLICY_FIELDS.size).toBeGreaterThan(10);
  for (const field of POLICY_FIELDS) {
    const text = `${field.toUpperCase()},flag\n123,true\n`;
    expect(await recordsOf("a.csv", text, { keepCase: true })).toEqual([{ [field]: "123", flag: true }]);
  }
});

test.each([
  [
    ["1", "-2.50", "1.5E-05", ".5"],
    [1, -2.5, 0.000015, 0.5],
  ],
  [
    ["1,234.5", "1,234"],
    [1234.5, 1234],
  ],
  [
    ["1.234,5", "1.234"],
    [1234.5, 1234],
  ],
  [
    ["1\u00a0234,5", "1’234"],
    [1234.5, 1234],
  ],
  [
    ["(5)", "5-", "−5", "５"],
    [-5, -5, -5, 5],
  ],
  [
    ["n/a", "-", "7"],
    ["n/a", "-", 7],
  ],
  [
    ["TRUE", "false"],
    [true, false],
  ],
])("%j is read as %j", async (cells, expected) => {
  expect(await column("paid", cells)).toEqual(expected);
});

test("an id that comes after the sample is not retyped, and is pointed out", async () => {
  const { records, notes } = await read("a.csv", `n,x\n${"1,x\n".repeat(1500)}007,x\n`);
  expect([records[0].n, records[1500].n]).toEqual([1, "007"]);
  expect(notes).toMatch(/"007" on line 1502 stays text/);
});

test("an ambiguous number names the flag that settles it", async () => {
  await expect(column("n", ["1,234"])).rejects.toThrow(/--decimal point to read it as 1234.*comma to read it as 1.234/);
  await expect(column("n", ["1.234"], {}, ";")).rejects.toThrow(/ambiguous/);
  expect(await column("n", ["1.234"], { decimal: "comma" }, ";")).toEqual([1234]);
  expect(await column("n", ["1.234"])).toEqual([1.234]);
});

test("flags overrule a column's type", async () => {
  expect(await column("n", ["1"], { textField: ["N"] })).toEqual(["1"]);
  expect(await column("id", ["007", "$1,200.50"], { numberField: ["id"] })).toEqual([7, 1200.5]);
  await expect(column("n", ["many"], { numberField: ["n"] })).rejects.toThrow(/Line 2: "many".*not a number/);
  expect((await read("a.csv", "price,x\n$5,x\n")).notes).toMatch(/"price" stays text. --number-field/);
});

test("a bad row costs its own line, and has the right number after a cell of several lines", async () => {
  const { records, bad } = await read("a.csv", 'a,b\n"x\ny",p\n"open,q\nr,s\nt\nu,v,w\n"z",z\n');
  expect(records.map((record) => record.a)).toEqual(["x\ny", "r", "z"]);
  expect(bad).toMatchObject([
    { line: 4, text: '"open,q', problem: expect.stringMatching(/not closed/) },
    { line: 6, text: "t", problem: expect.stringMatching(/has 1\. .*--allow-short-rows/) },
    { line: 7, text: "u,v,w", problem: expect.stringMatching(/has 3\. .*needs quotes/) },
  ]);
});

test("a row that is wider than the header does not become the header", async () => {
  expect((await read("a.csv", "a,b\nx,y,z\n")).bad).toMatchObject([{ line: 2 }]);
  expect((await read("a.csv", "a,b\n1,2,3\n4,5,6\n")).bad).toMatchObject([{ line: 2 }, { line: 3 }]);
});

test("quotes in a TSV file that knows no quoting are text", async () => {
  expect(await recordsOf("a.tsv", 'a\tb\n"GET /" ok\t5" disk\n')).toEqual([{ a: '"GET /" ok', b: '5" disk' }]);
});

test("no column is lost to its name", async () => {
  const { json } = await read("a.csv", ",Name,name,__proto__\nw,x,y,z\n");
  expect(json).toEqual(['{"column_1":"w","name":"x","name.2":"y","__proto__":"z"}']);
});

test("a table without a header is refused until its columns are named", async () => {
  const text = "2026-05-03 05:00:00,up\n2026-05-03 05:00:01,down\n";
  await expect(read("a.csv", text)).rejects.toThrow(/no header.*--columns/);
  expect(await recordsOf("a.csv", text, { columns: ["timestamp", "state"] })).toHaveLength(2);
});

test("the layout can be given", async () => {
  const options = { delimiter: ":", headerLine: 2, allowShortRows: true, keepCase: true };
  expect(await recordsOf("a.txt", "x:y\nKey:Value\nk\n", options)).toEqual([{ Key: "k" }]);
});

test("a table of one column keeps a value that equals its header", async () => {
  expect(await recordsOf("a.csv", "tag\ntag\nother\n")).toEqual([{ tag: "tag" }, { tag: "other" }]);
});
