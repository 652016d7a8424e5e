import { afterEach, expect, test, vi } from "vitest";
import type { ReadOptions } from "../../../../server/cli/import/files/entry.js";
import { read, recordsOf } from "./reading.js";

afterEach(() => void vi.useRealTimers());

async function times(values: unknown[], options?: ReadOptions) {
  const text = values.map((timestamp) => JSON.stringify({ timestamp })).join("\n");
  return (await recordsOf("a.jsonl", text, options)).map((record) => record.timestamp);
}

const WHOLE = "2026-05-13T15:04:05.000Z";
const SECONDS = Date.parse(WHOLE) / 1000;

test.each([
  "2026-05-13T15:04:05Z",
  "2026-05-13 17:04:05+02",
  "2026-05-13T20:34:05+05:30",
  "2026-05-13T11:04:05-0400",
  "2026/05/13 15:04:05",
  "20260513T150405Z",
  "20260513150405",
  "2026-05-13 17:04:05 +0200 CEST",
  "2026-05-13T17:04:05+02:00[Europe/Vienna]",
  "2026-05-13 08:04:05 PDT",
  "13/May/2026:08:04:05 -0700",
  "Wed, 13 May 2026 15:04:05 GMT",
  "Wed May 13 15:04:05 UTC 2026",
  "Wed May 13 2026 17:04:05 GMT+0200 (Central European Summer Time)",
  "May 13, 2026 @ 15:04:05.000",
  "5/13/2026 3:04:05 PM",
  "13/05/2026 15:04:05",
  "13.05.2026 15:04:05",
  SECONDS,
  SECONDS * 1e3,
  SECONDS * 1e6,
  `${SECONDS}000000000`,
])("reads %j", async (value) => {
  expect(await times([value])).toEqual([WHOLE]);
});

test("keeps microseconds, whatever the form", async () => {
  const lines = ['"2026-05-13 15:04:05,123456789"', `${SECONDS}123456789`, `${SECONDS}.123456`, `${SECONDS}123.456`];
  const records = await recordsOf("a.jsonl", lines.map((value) => `{"timestamp":${value}}`).join("\n"));
  expect(records).toEqual(lines.map(() => ({ timestamp: "2026-05-13T15:04:05.123456Z" })));
});

test.each(["2026-02-30", "2026-05-13 25:00", "2026-05-13T10:00:00+25:00", "1.77868E+12", "soon", 5, true, { a: 1 }])(
  "%j is a bad line",
  async (value) => {
    await expect(times([value])).rejects.toThrow(/Line 1: .*cannot be read as a time.*--time-format/);
  },
);

test.each([
  ["26/05/13 15:04:05", "ymd"],
  ["260513 150405", "yyMMdd HHmmss"],
  ["13 of May 26, 3.04.05 pm", "d 'of' MMM yy, h.mm.ss a"],
  ["2026.13.05T17:04:05+0200", "%Y.%d.%mT%T%z"],
  [SECONDS * 1000, "epoch-ms"],
  ["46155,627835648", "excel"],
  ["46155 15:04:05", "excel"],
])("reads %j as %s", async (value, timeFormat) => {
  expect(await times([value], { timeFormat })).toEqual([WHOLE]);
});

test("an ambiguous date gives each reading with its flag", async () => {
  await expect(times(["01/02/2026"])).rejects.toThrow(
    "--time-format dmy (2026-02-01) or --time-format mdy (2026-01-02)",
  );
  await expect(times(["17/06/09"])).rejects.toThrow(/ymd \(2017-06-09\).*dmy \(2009-06-17\)/);
  await expect(times(["13/02/2026", "02/13/2026"])).rejects.toThrow(/ambiguous/);
  await expect(times([...Array(1000).fill("01/01/2026"), "02/01/2026"])).rejects.toMatchObject({
    details: { line: 1001 },
  });
  expect((await times(["01/02/2026", "13/02/2026"]))[0]).toBe("2026-02-01T00:00:00.000Z");
});

test("a time zone is UTC with a note, or as given", async () => {
  expect((await read("a.csv", "time,a\n2026-05-13 15:04,x\n")).notes).toMatch(/read as UTC.*--time-zone/);
  expect(await times(["2026-05-13 17:04:05", WHOLE], { timeZone: "Europe/Vienna" })).toEqual([WHOLE, WHOLE]);
  await expect(times(["2026-05-13 20:34:05 IST"])).rejects.toThrow(/Several time zones.*--time-zone/);
  expect(await times(["2026-05-13 20:34:05 IST"], { timeZone: "Asia/Kolkata" })).toEqual([WHOLE]);
});

test("a log that runs through the change of clocks stays in order", async () => {
  const local = ["01:50", "02:10", "02:50", "02:10", "02:50", "03:10"].map((time) => `2026-10-25 ${time}`);
  const utc = await times(local, { timeZone: "Europe/Vienna" });
  expect(utc.map((time) => time.slice(11, 16))).toEqual(["23:50", "00:10", "00:50", "01:10", "01:50", "02:10"]);
});

test("a date without a year needs --year, and runs on into the next", async () => {
  const dates = ["Dec 31 23:59:59", "Jan  1 00:00:01", "Dec 31 23:59:58", "Jan  2 00:00:00"];
  await expect(times(dates)).rejects.toThrow(/no year.*--year/);
  const years = async (year: number | "latest") => (await times(dates, { year })).map((time) => time.slice(0, 4));
  expect(await years(2024)).toEqual(["2024", "2025", "2024", "2025"]);
  vi.useFakeTimers({ now: new Date("2030-03-01"), toFake: ["Date"] });
  expect(await years("latest")).toEqual(["2029", "2030", "2029", "2030"]);
});

test.each(["@timestamp", "Time", "ts", "event_time", "createdAt", "timeUnixNano"])(
  "finds %s, and keeps it",
  async (name) => {
    const record = { [name]: SECONDS };
    expect(await recordsOf("a.jsonl", JSON.stringify(record))).toEqual([{ timestamp: WHOLE, ...record }]);
  },
);

test("a `time` that holds durations is passed over, with a note", async () => {
  const { records, notes } = await read("a.csv", "time,a\n0.25,x\n");
  expect(records).toEqual([{ time: 0.25, a: "x" }]);
  expect(notes).toMatch(/"time" holds no time in a known format/);
});

test("--time-field joins fields, in any letter case, and reaches nested ones", async () => {
  const [joined] = await recordsOf("a.csv", "Day,At,timestamp\n2026-05-13,15:04:05,x\n", { timeField: ["Day", "AT"] });
  expect(joined).toEqual({ timestamp: WHOLE, day: "2026-05-13", at: "15:04:05", original_timestamp: "x" });
  const nested = await read("a.jsonl", `{"a":{"b":${SECONDS}}}\n{}`, { timeField: ["a.b"] });
  expect([nested.records[0].timestamp, nested.bad[0]?.problem]).toEqual([WHOLE, 'There is no time in "a.b".']);
  await expect(read("a.csv", "a,b\nx,y\n", { timeField: ["c"] })).rejects.toThrow(/"c".*only "a", "b"/);
});

test("a row of units is a bad line, and not a record of today", async () => {
  expect((await read("a.csv", `time,size\n,MB\n${WHOLE},5\n`)).bad).toMatchObject([{ line: 2 }]);
});

test("--ignore-time keeps the written time as a field", async () => {
  expect(await recordsOf("a.csv", "timestamp,a\n01/02/03,x\n", { ignoreTime: true })).toEqual([
    { original_timestamp: "01/02/03", a: "x" },
  ]);
});

test.each([
  "2026-05-13 15:04:05 -12 degrees",
  "[2026-05-13T15:04:05Z] up",
  "INFO [2026-05-13 15:04:05,000] up",
  "\x1b[32m2026-05-13 15:04:05\x1b[0m up",
  "<34>1 2026-05-13T15:04:05Z host app - up",
  '192.0.2.1 - - [13/May/2026:17:04:05 +0200] "GET / HTTP/1.1" 200',
  "[Wed May 13 15:04:05.000000 2026] [core:error] down",
  'level=info ts="2026-05-13T15:04:05Z" msg=up',
  `${SECONDS}.000 180 192.0.2.1 TCP_MISS/200`,
  "May 13 15:04:05 host sshd[1]: up",
  "I0513 15:04:05.000000 1 main.go:1] up",
])("the line %j has its time, and hands it to a line without", async (line) => {
  const lines = ["starting", line, "  at frame"];
  expect(await recordsOf("a.log", lines.join("\n"), { year: 2026, raw: true })).toEqual(
    lines.map((content) => ({ timestamp: WHOLE, content })),
  );
  expect(await recordsOf("a.log", lines.join("\n"), { year: 2026 })).toMatchObject([
    { timestamp: WHOLE, content: "starting" },
    { timestamp: WHOLE, content: `${line}\n  at frame` },
  ]);
});

test.each([
  ["Dec 10 06:55:46 host sshd[1]: up", /time of the import.*no year.*--year/],
  ["17/06/09 20:10:40 INFO up", /time of the import.*--time-format ymd/],
  ["2001-01-01 was a Monday", /do not start with a time in a known format/],
])("with --raw, the line %j loads with no time rather than a guessed one", async (content, note) => {
  const { records, notes } = await read("a.log", content, { raw: true });
  expect(records).toEqual([{ content }]);
  expect(notes).toMatch(note);
});
