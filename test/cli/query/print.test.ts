import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { drawSeries } from "../../../server/cli/query/chart.js";
import { render } from "../../../server/cli/query/print.js";
import { seeded } from "../../support/seeded.js";

vi.stubEnv("NO_COLOR", "1");

async function printed(format: string, pages: object[][], options = {}) {
  const rows = pages.map((page) => page.map((row) => new Map(Object.entries(row))));
  let text = "";
  for await (const piece of render(rows, { format, ...options } as any)) text += piece;
  return text;
}

test("no name or value can drive a terminal or become a formula", async () => {
  const text = fc.string({ unit: fc.constantFrom(...'=+-@ \t\r\n\x1b\x07\x7f\x9b\u202e",;a'), maxLength: 6 });
  const row = fc.dictionary(text, fc.oneof(text, fc.array(text, { maxLength: 2 })), { minKeys: 2, maxKeys: 9 });
  const property = fc.asyncProperty(row, async (record) => {
    const [table, json, csv] = await Promise.all(["table", "json", "csv"].map((format) => printed(format, [[record]])));
    expect(`${table}${json}`.replaceAll("\n", "") + csv!.replace(/[\n\t]/g, "")).not.toMatch(/[\p{Cc}\u202e]/u);
    expect(table!.split("\n")).toHaveLength(3);
    expect(JSON.parse(json!)).toEqual([{ ...record }]);
    const cells = parse(csv!).flat();
    expect(cells).toHaveLength(2 * Object.keys(record).length);
    for (const cell of cells) expect(cell).not.toMatch(/^\s*[=+\-@]|^[\t\r\n]/);
  });
  await fc.assert(property, seeded(1, 300));
});

test("CSV leaves numbers alone, and has the fields of later pages", async () => {
  expect(await printed("csv", [[{ a: -5 }], [{ b: "-5" }]])).toBe("a,b\n-5,\n,'-5\n");
});

test("a null in a computed row is an empty cell", async () => {
  expect(await printed("csv", [[{ count: 0, average: null }]])).toBe("count,average\n0,\n");
});

test("a table lines up wide characters and numbers, and shows fields that come later", async () => {
  const pages = [
    [
      { city: "東京", n: 5 },
      { city: "Vienna", n: 100 },
    ],
    [{ city: "Graz", n: 1, note: "a b" }],
  ];
  expect(await printed("table", pages)).toBe('city      n\n東京      5\nVienna  100\nGraz      1  note="a b"\n');
});

const at = (hour: number, count: number, group = {}) => ({
  time: new Date(Date.UTC(2026, 4, 3, hour)).toISOString(),
  count,
  group,
  values: {},
});

test("a series is drawn to scale, with its pauses", () => {
  const rows = [at(5, 120), at(6, 300), at(8, 45), at(20, 1)];
  expect(drawSeries({ rows, by: [], measures: [], truncated: false }, "1h", 60).split("\n")).toEqual([
    "time                  count",
    `2026-05-03T05:00:00Z    120  ${"█".repeat(12)}`,
    `2026-05-03T06:00:00Z    300  ${"█".repeat(30)}`,
    "2026-05-03T07:00:00Z      0",
    "2026-05-03T08:00:00Z     45  ████▌",
    expect.stringMatching(/^\(11 empty\)/),
    "2026-05-03T20:00:00Z      1  ▏",
    "",
  ]);
});

test("groups share a scale, and a long series fits the terminal", () => {
  const [info, error] = [{ loglevel: "INFO" }, { loglevel: "ERROR" }];
  const rows = [
    at(5, 100, info),
    at(5, 20, error),
    at(6, 280, info),
    at(6, 20, error),
    at(8, 25, error),
    at(8, 20, info),
  ];
  const summary = { rows, by: ["loglevel"], measures: [], truncated: false };
  expect(drawSeries(summary, "1h", 80).split("\n").slice(1, 3)).toEqual([
    "INFO        400   280  ▄█·▂",
    "ERROR        65    25  ▂▂·▂",
  ]);
  const long = drawSeries(summary, "1m", 80).split("\n");
  expect(long[1]!.length).toBeLessThan(80);
  expect(long[3]).toMatch("highest of 4 intervals");
});
