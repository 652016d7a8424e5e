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
