import { gzipSync } from "node:zlib";
import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { read, recordsOf } from "./reading.js";

const RECORDS = [
  { timestamp: "2026-05-03T05:00:00.000Z", content: "Grüße, „Fuß“ – 5 €", amount: 12.5 },
  { timestamp: "2026-05-03T05:00:01.000Z", content: 'two\nlines "quoted"', amount: 3 },
];
const CSV = `timestamp,content,amount
2026-05-03T05:00:00Z,"Grüße, „Fuß“ – 5 €",12.5
2026-05-03T05:00:01Z,"two\nlines ""quoted""",3
`;
const TSV = CSV.replace(/,(?! )/g, "\t");
const SEMICOLONS = CSV.replace(/,(?! )/g, ";");
const LOG = "2026-05-03 05:00:00 Grüße\n2026-05-03 05:00:01 5 €\n";

const SAVED: Record<string, (text: string) => string | Buffer> = {
  "as it is": (text) => text,
  "with a BOM": (text) => `\ufeff${text}`,
  "with CRLF": (text) => text.replaceAll("\n", "\r\n"),
  "with CR": (text) => text.replaceAll("\n", "\r"),
  "without a last line break": (text) => text.trimEnd(),
  "with blank lines around it": (text) => `\n\n${text}\n \n`,
  "in UTF-16LE": (text) => iconv.encode(text, "utf-16le", { addBOM: true }),
  "in UTF-16BE": (text) => iconv.encode(text, "utf-16be", { addBOM: true }),
  "in UTF-16 without a BOM": (text) => iconv.encode(text, "utf-16le"),
  "in UTF-32": (text) => iconv.encode(text, "utf-32le", { addBOM: true }),
  "in Windows-1252": (text) => iconv.encode(text, "windows-1252"),
  gzipped: (text) => gzipSync(text),
  "gzipped in two members": (text) => Buffer.concat([gzipSync(text.slice(0, 9)), gzipSync(text.slice(9))]),
};

describe.each([
  ["a.csv", CSV, RECORDS],
  ["a.tsv", TSV, RECORDS],
  ["a.jsonl", RECORDS.map((record) => `${JSON.stringify(record)}\n`).join(""), RECORDS],
  ["a.json", `${JSON.stringify(RECORDS, null, 2)}\n`, RECORDS],
  ["a.log", LOG, RECORDS.map(({ timestamp }, index) => ({ timestamp, content: LOG.split("\n")[index] }))],
])("%s", (name, text, expected) => {
  test.each(Object.entries(SAVED))("%s, named or piped", async (_, save) => {
    expect(await recordsOf(name, save(text))).toEqual(expected);
    expect(await recordsOf("-", save(text), {}, 3)).toEqual(expected);
  });
});

test.each([
  ["semicolons", SEMICOLONS],
  ["semicolons and decimal commas", SEMICOLONS.replace("12.5", "12,5")],
  ["a sep= line", `sep=;\r\n${SEMICOLONS}`],
  ["a sep= line after a BOM", `\ufeffsep=:\n${CSV.replace(/2026\S+Z/g, '"$&"').replace(/,(?! )/g, ":")}`],
  ["a title", `Orders\n\n${CSV}`],
  ["a title with a comma", `Orders, May 2026\n${CSV}`],
  ["titles padded by a spreadsheet", `Orders;;\nExported:;2026-05-04;\n;;\n${SEMICOLONS}`],
  ["empty rows", CSV.replace("12.5\n", "12.5\n,,\n\n")],
  ["a header in capitals", CSV.replace(/.*/, (header) => header.toUpperCase())],
  ["a header with spaces", CSV.replace(/.*/, " Timestamp , Content,Amount ")],
  ["a delimiter at each line's end", CSV.replace(/(amount|12\.5|,3)\n/g, "$1,\n")],
  ["a repeated header", CSV.replace("12.5\n", "12.5\n\ufefftimestamp,content,amount\n")],
])("a table with %s gives the same records", async (_, text) => {
  expect(await recordsOf("a.csv", text)).toEqual(RECORDS);
});

test("says what it assumed", async () => {
  const { notes } = await read("a.csv", iconv.encode(`Orders\n${CSV.replace("content", "Content")}`, "windows-1252"));
  expect(notes).toMatch(/Windows-1252.*--encoding/);
  expect(notes).toMatch(/Line 2 is the header.*--header-line/);
  expect(notes).toMatch(/"Content" is "content".*--keep-case/);
});

test("another code page is refused with its line, until it is named", async () => {
  const bytes = iconv.encode("ok\nПривет\n", "windows-1251");
  await expect(read("a.log", bytes)).rejects.toMatchObject({
    message: expect.stringMatching(/--encoding/),
    details: { line: 2 },
  });
  expect(await recordsOf("a.log", bytes, { encoding: "windows-1251" })).toEqual([
    { content: "ok" },
    { content: "Привет" },
  ]);
});

test("one stray byte does not garble the rest of a UTF-8 line", async () => {
  const bytes = Buffer.concat([Buffer.from("Grüße "), Buffer.from([0xe9])]);
  expect(await recordsOf("a.log", bytes)).toEqual([{ content: "Grüße é" }]);
});

test("a lone CR inside a log line stays there", async () => {
  expect(await recordsOf("a.log", "1%\r2%\r3%\r4%\ndone\n")).toEqual([
    { content: "1%\r2%\r3%\r4%" },
    { content: "done" },
  ]);
});

test.each([
  [Buffer.from("PK\x03\x04rest"), /Excel workbook/],
  [gzipSync(Buffer.concat([Buffer.alloc(257, "a"), Buffer.from("ustar\0"), Buffer.alloc(300)])), /tar archive/],
  [gzipSync("line\n".repeat(1000)).subarray(0, 30), /damaged or cut short/],
])("what is no text is refused by name (%#)", async (bytes, message) => {
  await expect(read("a.csv", bytes)).rejects.toThrow(message);
});

test("prose with commas is not taken for a table", async () => {
  expect((await read("-", "Hello, world\nGoodbye, world\n")).format).toBe("lines");
  expect((await read("a.log", "a,b\n1,2\n")).format).toBe("lines");
});
