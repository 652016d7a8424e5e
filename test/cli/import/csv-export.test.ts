import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { csvLine } from "../../../server/cli/query/rows.js";
import { runQuery } from "../../../server/cli/query/run.js";
import { seeded } from "../../support/seeded.js";
import { daysAgo, useServer } from "../../support/server.js";
import { recordsOf } from "./files/reading.js";
import { importer } from "./importing.js";

const server = useServer();

async function exportCsv(options: object) {
  const spy = vi.spyOn(process.stdout, "write").mockReturnValue(true);
  try {
    await runQuery("logs", { url: server.url, token: server.admin.token, format: "csv", ...options } as any);
    return spy.mock.calls.map(([text]) => text).join("");
  } finally {
    spy.mockRestore();
  }
}

test("a CSV export imports to the same records", async () => {
  const [original, copy] = [await importer(server), await importer(server)];
  const values = [
    null,
    "null",
    undefined,
    "",
    "[1,2]",
    [1, 2],
    "[1, 2]",
    "\\u001b",
    "\x1b",
    "'=1",
    '=say "a"\r\n',
    "a\rb",
  ];
  const lines = values.map((value, n) => JSON.stringify({ timestamp: daysAgo(20 - n), content: "a", value }));
  await original.load("a.jsonl", lines.join("\n"));
  await copy.load("a.csv", await exportCsv({ bucket: [original.bucket] }));
  const records = await copy.records();
  expect(records.map(({ value }) => value)).toEqual(values);
  expect(records).toEqual(await original.records());
});

test("ordinary text is exported as it is", () => {
  expect(csvLine(["C:\\root\\users", "[INFO] a [b]", "[1, 2]", "'quoted'", "a\r\nb"])).toBe(
    `C:\\root\\users,"[INFO] a [b]","[1, 2]",'quoted',"a\\r\nb"\n`,
  );
});

test("any value comes back from its cell", async () => {
  const pieces = [
    ..."'\"=-,;[]1 \t\r\n\x1b\ufeff\\r",
    "u001b",
    "u005c",
    "\\u005c",
    "[1,2]",
    '["a"]',
    "null",
    "{}",
    "1e+21",
  ];
  const text = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 5 });
  const simple = fc.oneof(text, text, fc.constantFrom(null, true, 0, -5, 1.5, 1e21));
  const values = fc.array(fc.oneof(text, simple, fc.array(simple, { maxLength: 2 })), { minLength: 30, maxLength: 30 });
  const property = fc.asyncProperty(values, async (some) => {
    const rows = [["timestamp", "value"], ...some.map((value) => ["2026-05-03T05:00:00.000Z", value])];
    const records = await recordsOf("a.csv", rows.map(csvLine).join(""), { format: "pail-csv" });
    expect(records.map(({ value }) => value)).toEqual(some);
  });
  await fc.assert(property, seeded(1, 100));
});
