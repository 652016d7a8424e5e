import { gzipSync } from "node:zlib";
import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { expect, test } from "vitest";
import type { ReadOptions } from "../../../../server/cli/import/files/entry.js";
import { splitLines } from "../../../../server/cli/import/files/lines.js";
import { readRows } from "../../../../server/cli/import/files/table/rows.js";
import { PailError } from "../../../../server/core/errors.js";
import { checkJson } from "../../../../server/core/storable.js";
import { parseInstant } from "../../../../server/core/time.js";
import { seeded } from "../../../support/seeded.js";
import { read, recordsOf } from "./reading.js";

const RUNS = seeded(1, 600);

const SAMPLES = [
  'Title\nDate;Time;id;n;text\n13/05/2026;15:04:05;007;1,5;"a;""b""\nc"\n14/05/2026;3:04 PM;8;2;é\n',
  'timestamp,n,__proto__\n2026-05-13T15:04:05+02:00,1.5,"x"\n1778684645123,(2),€\n',
  "sep=\t\nts\tok\n46155.5\ttrue\nDec 31 23:59:59\tfalse\n",
  '{"ts":1778684645.5,"a":{"b":[1e20,12345678901234567890]}}\n{"timestamp":"2026-05-13","a":"\\u00e9\\\\"}\n',
  '{"records":[\n {"time":"13 May 2026 15:04 CEST","a":"]}"},\n {"a":null}\n]}',
  '[{"timestamp":"20260513T150405Z"},{"a":{"toString":1}}]',
  "2026-05-13 15:04:05,123 up\n  at frame\nFeb 29 00:00:00 host\n[13/May/2026:17:04:05 +0200]\n",
  '> start\n{"level":50,"time":1778684645000,"msg":"a"}\nError: b\n    at c (d.js:1)\n',
  '2026-05-13T15:04:05Z stdout P {"a":\n2026-05-13T15:04:05Z stderr F b\n2026-05-13T15:04:06Z stdout F 1}\n',
  '#Fields: date time a\n2026-05-13 15:04:05 "b c"\n',
  '<34>1 2026-05-13T15:04:05Z h a 1 - [i k="v"] m\nMay 13 15:04:05 h a[1]: m\n',
  'ts=2026-05-13T15:04:05Z msg="a \\"b\\"" n=1\n192.0.2.1 - - [13/May/2026:17:04:05 +0200] "GET /?a HTTP/1.1" 200 1\n',
  '{"took":1,"hits":{"hits":[{"_id":"1","_source":{"a":1}}]}}\n{"events":[{"timestamp":1778684645000,"message":"{\\"a\\":1}","ingestionTime":1}]}\n',
  '{"resourceLogs":[{"scopeLogs":[{"logRecords":[{"timeUnixNano":"1778684645000000000","body":{"stringValue":"a"}}]}]}]}\n',
  'timestamp,a.b,content\n2026-05-13T15:04:05.000Z,"[1,2]",\'=a\n',
];
const PIECES = [...'"\n\r\0,;\t{}[]\\:/.-09 \ufeff', "\r\n", "99999", "e999", "\\ud800", "timestamp", "sep=", "😀"];

const piece = fc.oneof(
  { weight: 5, arbitrary: fc.constantFrom(...PIECES, "").map((text) => Buffer.from(text)) },
  fc.uint8Array({ maxLength: 3 }).map((bytes) => Buffer.from(bytes)),
);
const mutated = fc
  .tuple(fc.constantFrom(...SAMPLES), fc.array(fc.tuple(fc.nat(), fc.nat(6), piece), { maxLength: 6 }))
  .map(([sample, edits]) =>
    edits.reduce((bytes, [place, removed, added]) => {
      const at = place % (bytes.length + 1);
      return Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
    }, Buffer.from(sample)),
  );
const name = fc.constantFrom("-", "a.csv", "a.tsv", "a.json", "a.jsonl", "a.log");
const options = fc.constantFrom<ReadOptions>(
  {},
  { year: 2024, timeZone: "America/Sao_Paulo" },
  { year: "latest", timeFormat: "mdy" },
  { timeFormat: "excel", numberField: ["n"], timeZone: "Asia/Tehran" },
  { timeFormat: "epoch-s", allowShortRows: true },
  { timeField: ["a"], set: [["a.b", "x"]] },
  { ignoreTime: true, recordsAt: "records" },
  { encoding: "utf-8", headerLine: 2 },
  { recordsAt: "hits.hits" },
  { format: "syslog" },
  { format: "logfmt" },
  { format: "access" },
);

/** Only an error meant for the user may end a file. */
async function outcome(...args: Parameters<typeof read>) {
  return read(...args).catch((error) => {
    if (error instanceof PailError) return undefined;
    throw error;
  });
}

test("a damaged file gives storable records, bad lines or a clear error, however its bytes arrive", async () => {
  const property = fc.asyncProperty(name, mutated, options, fc.integer({ min: 1, max: 9 }), async (...args) => {
    const [file, bytes, given, size] = args;
    const whole = await outcome(file, bytes, given);
    const [records, bad] = [whole?.records, whole?.bad];
    const inPieces = await outcome(file, size === 9 ? gzipSync(bytes) : bytes, given, size);
    expect([inPieces?.records, inPieces?.bad]).toEqual([records, bad]);
    for (const record of records ?? []) {
      checkJson(record, "The record");
      if ("timestamp" in record) expect(parseInstant(record.timestamp)).toBeTypeOf("number");
    }
  });
  await fc.assert(property, RUNS);
});

test("each line that is not blank is a record or a bad line", async () => {
  const property = fc.asyncProperty(mutated, fc.constantFrom("jsonl", "lines"), async (bytes, format) => {
    const text = `x\n${bytes.toString().replace(/[\0\r]/g, "")}`;
    const countLines = (lines: string) => lines.split("\n").filter((line) => line.trim() && line !== "\x1a").length;
    const { records, bad } = await read("-", text, { format, ignoreTime: true, raw: true });
    expect(records.length + bad.length).toBe(countLines(text));
    const joined = await recordsOf("-", text, { format: "lines", ignoreTime: true });
    expect(countLines(joined.map(({ content }) => content).join("\n"))).toBe(countLines(text));
  });
  await fc.assert(property, RUNS);
});

test("any array of objects comes back as it was", async () => {
  const object = fc.dictionary(fc.string({ maxLength: 4 }), fc.jsonValue({ maxDepth: 3 }), { maxKeys: 3 });
  const property = fc.asyncProperty(
    fc.array(object, { maxLength: 4 }),
    fc.nat(2),
    fc.nat(20),
    async (list, indent, size) => {
      // Written out in full, such a number is an integer past 2^53, which rightly becomes a string.
      const text = JSON.stringify(
        list,
        (_, value) => (typeof value === "number" && Math.abs(value) > 2 ** 52 ? 0 : value),
        indent,
      );
      expect(await recordsOf("a.json", text, { ignoreTime: true, raw: true }, size + 1)).toEqual(JSON.parse(text));
    },
  );
  await fc.assert(property, RUNS);
});

test("rows agree with csv-parse on whatever it accepts", () => {
  const text = fc.string({ unit: fc.constantFrom(..."a,,\n", '"', '""', '"a,\n"'), maxLength: 14 });
  let compared = 0;
  const property = fc.property(text, (csv) => {
    let expected;
    try {
      expected = parse(csv, { relax_column_count: true });
    } catch {
      return;
    }
    const [lines, rows] = [splitLines(), readRows(",")];
    const found = [...rows.push([...lines.push(csv), ...lines.end()]), ...rows.end()];
    expect(found.map((row) => ("cells" in row ? row.cells : row))).toEqual(expected);
    compared++;
  });
  fc.assert(property, { ...RUNS, numRuns: RUNS.numRuns * 5 });
  expect(compared).toBeGreaterThan(RUNS.numRuns);
});

// Finds. Each took quadratic time, and at these sizes would outlast the test.

test("every line opens a quote that none closes", async () => {
  const { bad } = await read("a.csv", `a,b\n${'a","b\n'.repeat(150_000)}`);
  expect([bad.length, bad.at(-1)?.line]).toEqual([150_000, 150_001]);
});

test("every column has the same name", async () => {
  const [record] = await recordsOf("a.csv", `${"a,".repeat(59_999)}a\n${",".repeat(59_999)}x\n`);
  expect(record).toEqual({ "a.60000": "x" });
});
