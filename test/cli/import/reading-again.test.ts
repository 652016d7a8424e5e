import { expect, test } from "vitest";
import { useServer } from "../../support/server.js";
import { importer } from "./importing.js";

const server = useServer();
const COMPOSE_LINE = 'web-1  | {"msg":"paid"}\n';

test("a Docker Compose log that was begun with --raw is continued as text", async () => {
  const { load, records } = await importer(server);
  await load("a.log", COMPOSE_LINE, { raw: true });
  await load("a.log", COMPOSE_LINE.repeat(2));
  expect(await records()).toMatchObject(Array(2).fill({ content: COMPOSE_LINE.trim() }));
});

test("a Docker Compose log that was begun as text is not stored again as JSON", async () => {
  const { load, count } = await importer(server);
  await load("a.log", COMPOSE_LINE, { format: "lines" });
  await expect(load("a.log", COMPOSE_LINE.repeat(2))).rejects.toThrow("An earlier import stored different records");
  expect(await count()).toBe(1);
});

test("characters of several bytes survive a file that takes several reads, and a repeat is recognised", async () => {
  const { load, records } = await importer(server);
  const expected = Array.from({ length: 40 }, (_, n) => ({ n, content: `${"€".repeat(10_000)}é😀` }));
  const text = expected.map((record) => JSON.stringify(record)).join("\n");
  await load("a.jsonl", text);
  expect(await load("a.jsonl", text)).toContain("An earlier run had stored 40 records already.");
  expect((await records()).sort((a, b) => a.n - b.n)).toMatchObject(expected);
});

const TRACE = [
  "java.lang.IllegalStateException: no card",
  "\tat shop.Pay.charge(Pay.java:12)",
  "",
  "Caused by: closed",
];

test.each([
  ["lines", 3, "content", (word) => `2026-05-03 05:00:00Z ERROR ${word}`],
  ["logfmt", 0, "exception.stacktrace", (word) => `time=2026-05-03T05:00:00Z level=error msg=${word}`],
])(
  "a file of %s that is imported after each line of a stack trace loses and repeats nothing",
  async (format, before, field, line) => {
    const { load, records } = await importer(server);
    const lines = [...Array(before).fill(line("early")), line("failed"), ...TRACE, line("next")];
    const loadFirst = (count: number) => load("a.log", `${lines.slice(0, count).join("\n")}\n`, { format } as any);
    await loadFirst(before + 1);
    expect(await loadFirst(before + 3)).toContain(`only the start of 1 stack trace (line ${before + 1})`);
    for (let count = before + 4; count <= lines.length; count++) await loadFirst(count);
    expect(await loadFirst(lines.length)).toContain("Imported 0 records");
    const stored = await records();
    expect(stored).toMatchObject(Array(before + 4).fill({ loglevel: "ERROR", timestamp: "2026-05-03T05:00:00.000Z" }));
    const expected = format === "lines" ? lines : TRACE;
    expect(stored.flatMap((record) => record[field] ?? []).join("\n")).toBe(expected.join("\n"));
  },
);

test("a stack trace that was edited is still a conflict", async () => {
  const { load, count } = await importer(server);
  const log = (frames: string) => `2026-05-03 05:00:00Z ERROR failed\n${frames}\n`;
  await load("a.log", log("\tat a"));
  await expect(load("a.log", log("\tat b\n\tat c"))).rejects.toThrow("An earlier import stored different records");
  expect(await count()).toBe(1);
});

test("a record of java.util.logging is continued after its first line", async () => {
  const { load, records } = await importer(server);
  const lines = ["May 03, 2026 5:00:00 AM shop.Pay charge", "SEVERE: no card"];
  await load("a.log", `${lines[0]}\n`);
  await load("a.log", `${lines.join("\n")}\n`);
  expect((await records()).map(({ content }) => content)).toEqual(lines);
});
