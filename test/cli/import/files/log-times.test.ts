import { afterEach, beforeEach, expect, test, vi } from "vitest";
import type { ReadOptions } from "../../../../server/cli/import/files/entry.js";
import { read, recordsOf } from "./reading.js";

beforeEach(() => void vi.useFakeTimers({ now: new Date("2026-12-20T00:00:00Z"), toFake: ["Date"] }));
afterEach(() => void vi.useRealTimers());

async function times(lines: string[], options?: ReadOptions, name = "a.log") {
  return (await recordsOf(name, lines.join("\n"), options)).map(({ timestamp }) => timestamp);
}
const at = (...clocks: string[]) =>
  clocks.map((clock) => `2026-12-18T${clock}${":00:00.000".slice(clock.length - 2)}Z`);

test.each([
  [
    [
      "level=info ts=2026-12-18T10:00:00Z msg=start",
      "level=warn caller=main.go:12 component=db ts=2026-12-18T11:00:00Z msg=slow",
      'level=error msg="db down" ts=2026-12-18T12:00:00Z',
      'msg="a longer message with ts=2020-01-01T00:00:00Z before the time" level=error ts=2026-12-18T13:00:00Z',
    ],
    at("10", "11", "12", "13"),
  ],
  [
    [
      '192.0.2.1 - - [18/Dec/2026:10:00:00 +0000] "GET / HTTP/1.1" 200 1',
      '192.0.2.1, 198.51.100.7, 203.0.113.9 - - [18/Dec/2026:12:00:00 +0000] "GET / HTTP/1.1" 200 1',
    ],
    at("10", "12"),
  ],
  [
    ["INFO 2026-12-18 10:00:00,001 a", "ERROR [worker-1] 2026-12-18 13:00:00,001 b"],
    at("10:00:00.001", "13:00:00.001"),
  ],
  [
    ["20261218-22:15:29:606|a", "20261218-22:16:1:150|b", "20261218-22:16:2:15|c", "20261219-1:2:35:789|d"],
    [...at("22:15:29.606", "22:16:01.150", "22:16:02.015"), "2026-12-19T01:02:35.789Z"],
  ],
  [["2026-12-18 10:00:00.123 -03 [1] LOG:  a"], at("13:00:00.123")],
  [["2026-12-18 10:00:00 -03 shop db", "2026-12-18 11:00:00 -03 shop db"], at("13", "14")],
  [["2026-12-18 10:00:00 -12 degrees", "2026-12-18 11:00:00 West wing"], at("10", "11")],
  [["2026-12-18T10:00:00.000000000001+02:00 a", "2026-12-18 10:00:00 SAST a"], at("08", "08")],
  [["api.log.1 2026-12-18 10:00:00 a", "web-1  | 2026-12-18T11:00:00Z b"], at("10", "11")],
  [["- 1797588000 2026.12.18 n1 Dec 18 02:00:00 a"], at("10")],
  [["261218 100000 148 INFO a"], at("10")],
  [["[pid: 1|app: 0] ::1 () {38 vars in 696 bytes} [Fri Dec 18 10:00:00 2026] POST /"], at("10")],
  [["type=LOGIN msg=audit(1797588000.000:7): pid=1"], at("10")],
  [["Dec 18 10:00:00 web1 a: x"], at("10")],
])("each of the lines %j has its own time", async (lines, expected) => {
  expect(await times(lines)).toEqual(expected);
});

test.each([
  "2026-12-18 11:00:001 too many digits",
  "2026-12-18 11:00:00FOO an unknown zone",
  "2026-12-18 11:00:00+99 an impossible zone",
  "Fri Dec 18 11:00:00 XYZT 2020 an unknown zone before the year",
  "the lease ends 2026-12-18 11:00:00",
  "row-17 2026-12-18 11:00:00",
])("%j is not read in part, and is counted", async (line) => {
  const { records, notes } = await read("a.log", `banner\n2026-12-18 10:00:00 a\n2026-12-18 10:00:00 b\n${line}\n`);
  expect(records.map(({ timestamp }) => timestamp)).toEqual(at("10", "10", "10", "10"));
  expect(notes).toMatch(/No time was found in 1 line \(line 4\), so the time of the nearest line above/);
  expect(notes).toMatch(/No time was found in 1 line \(line 1\) at the top/);
});

test("the summary counts every record that has no time, and those in the future", async () => {
  const { notes } = await read("a.jsonl", '{"timestamp":"2076-12-18T10:00:00Z"}\n{}\n{}\n');
  expect(notes).toMatch("No time was found in 2 records (the first is on line 2), so the time of the import");
  expect(notes).toMatch("The time lies in the future for 1 record (line 1): up to 50 years ahead, on 2076-12-18.");
  expect((await read("a.log", "a\nb\nc")).notes).toMatch("No time was found in 3 lines");
});

test.each([
  ["17/06/09 20:10:40 INFO up", /--time-format ymd.*--ignore-time/, "ymd"],
  ["[10.30 16:49:06] up", /"10.30 16:49:06" looks like a time.*--time-format.*--ignore-time/, "MM.dd HH:mm:ss"],
])("%j stops the import before any record, with advice that works", async (line, advice, timeFormat) => {
  await expect(read("a.log", line)).rejects.toThrow(advice);
  expect(await times([line], { timeFormat })).toEqual([expect.stringMatching(/^(2017-06-09|2026-10-30)T/)]);
  expect(await times([line], { ignoreTime: true })).toEqual([undefined]);
});

test("a time that a message quotes does not move its traceback, but an older log keeps its times", async () => {
  const quoting = [
    "2026-12-18 10:00:00 ERROR job failed, rows follow",
    "2019-03-01 00:00:00 | 17 | open",
    "Traceback (most recent call last):",
    "ValueError: stale row",
  ];
  expect(await recordsOf("a.log", [...quoting, "2026-12-18 10:00:05 INFO next"].join("\n"))).toMatchObject([
    { timestamp: at("10")[0], content: quoting.join("\n") },
    { timestamp: at("10:00:05")[0] },
  ]);
  const older = await times(["2026-12-18 10:00:00 INFO a", ...Array(300).fill("2019-03-01 00:00:00 b")]);
  expect(older.slice(1)).toEqual(Array(300).fill("2019-03-01T00:00:00.000Z"));
});

test.each([
  ["a.csv", '\ufeffTenantId,"TimeGenerated [UTC]",Message\r\nt,"12/18/2026, 10:00:00.000 AM",started\r\n'],
  ["a.csv", '#TYPE System.EventLogRecord\r\n"Message","Id","TimeCreated"\r\n"boom","41","12/18/2026 10:00:00 AM"\r\n'],
  ["a.json", '[{"Id": 41, "TimeCreated": "/Date(1797588000000)/", "Message": "boom"}]'],
  ["a.jsonl", '{"requestReceivedTimestamp": "2026-12-18T10:00:00Z", "stageTimestamp": "2026-12-18T10:00:09Z"}'],
  ["a.jsonl", '{"t":{"$date":"2026-12-18T11:00:00.000+01:00"}}'],
  ["a.jsonl", '{"instant":{"epochSecond":1797588000,"nanoOfSecond":0}}'],
  ["a.jsonl", '{"ts":"2026-12-18 07:00:00 -03"}'],
])("%s: finds the time in %j", async (name, text) => {
  expect(await times([text], {}, name)).toEqual(at("10"));
});

test("a time field that first appears late in the file is used, and an unusual one is named", async () => {
  expect((await times([...Array(1001).fill("{}"), '{"ts":1797588000}'], {}, "a.jsonl")).at(-1)).toBe(at("10")[0]);
  expect((await read("a.jsonl", '{"seen":"2026-12-18T10:00:00Z"}')).notes).toMatch(/"seen" holds times.*--time-field/);
});
