/**
 * An import that the first release began must double nothing. The keys and records in this file are the ones that the
 * first release sends, so they must never change.
 */
import { createHash } from "node:crypto";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { text as readText } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { daysAgo, useServer } from "../../support/server.js";
import { importer } from "./importing.js";

const server = useServer();
const DAY = daysAgo(2).slice(0, 10);
const timestamp = `${DAY}T10:00:00.000Z`;
const INGEST = `mutation($bucket: String, $records: [JSON!]!, $key: String) {
  ingest(table: "logs", bucket: $bucket, records: $records, idempotencyKey: $key) { accepted } }`;

async function begun(name: string, firstText: string, records: object[], position = 0) {
  const tools = await importer(server, 35);
  const identity = [tools.path(name), "logs", tools.bucket, null, null];
  const hash = createHash("sha256")
    .update(JSON.stringify([identity, firstText]))
    .digest("hex");
  await server.admin.run(INGEST, { bucket: tools.bucket, records, key: `import:${hash}:${position}` });
  return tools;
}

const asPlainLines = (lines: string[]) => lines.map((content) => ({ timestamp, content }));
const TRACE = [`${DAY} 10:00:00 -03 [1] ERROR a`, "\tat b", "\tat c", `${DAY} 10:00:00 -03 [1] INFO d`];
const BANNER = ["> start", '{"msg":"a"}', '{"msg":"b"}'];
const CRI = [`${timestamp} stdout P a`, `${timestamp} stdout F b`, `${timestamp} stdout F c`];
const SYSLOG = ["Dec 10 06:55:46 web1 a: x", "Dec 10 06:55:47 web1 a: y", "Dec 10 06:55:48 web1 a: z"];
const PINO = [{ a: 1 }, { a: 2 }, { level: 50, msg: "a" }];
const DUMP = [1, 2, 3].map((n) => ({ _id: `${n}`, _source: { n } }));

test.each([
  ["a stack trace and a zone that it did not read", TRACE, asPlainLines(TRACE)],
  ["JSON after a banner", BANNER, BANNER.map((content) => ({ content }))],
  ["CRI", CRI, asPlainLines(CRI)],
  ["dates without a year", SYSLOG, SYSLOG.map((content) => ({ content }))],
  ["JSON whose first batch is the same in both versions", PINO.map((record) => JSON.stringify(record)), PINO],
  [
    "wrapped records",
    DUMP.map((record) => JSON.stringify(record)),
    DUMP.map(({ _id, _source }) => ({ _id, "_source.n": _source.n })),
  ],
])("continues a file with %s as the first release would", async (_, lines, expected) => {
  const { load, records } = await begun("app.log", lines[0]!, expected.slice(0, 2));
  expect(await load("app.log", lines.join("\n"))).toMatch(/had stored 2 records.*\n.*older version.*--import-id/);
  expect(await load("app.log", lines.join("\n"), { raw: true })).toMatch("Imported 0 records");
  expect(await records()).toEqual(expected.map((record) => ({ timestamp: expect.any(String), ...record })));
});

test("finds an import whose first batches were all skipped, and one of a file that was rotated since", async () => {
  const expired = Array(4096).fill(`${daysAgo(100)} ERROR old`);
  const line = `${timestamp} ERROR new`;
  const { load, count } = await begun("app.log", expired[0], asPlainLines([line]), 4096);
  await load("app.log.1", [...expired, line].join("\n"), { skipBadLines: true });
  expect(await count()).toBe(1);
});

test("a flag that would change the way of reading is refused, until the import has a new id", async () => {
  const { load, count } = await begun("app.log", SYSLOG[0]!, [{ content: SYSLOG[0] }]);
  const options = { format: "syslog", ignoreTime: true } as const;
  await expect(load("app.log", SYSLOG[0]!, options)).rejects.toThrow(/--format syslog cannot be used.*--import-id/);
  await load("app.log", SYSLOG[0]!, { ...options, importId: "two" });
  await expect(load("app.log", SYSLOG[0]!, { raw: true, importId: "two" })).rejects.toThrow("begun without --raw");
  expect(await count()).toBe(2);
});

test("a user finds only their own keys, and only where they may write", async () => {
  await begun("app.log", "a", [{}]);
  const query = '{ findIdempotencyKey(table: "logs", prefix: "import:") }';
  expect((await server.admin.run(query)).findIdempotencyKey).toMatch(/^import:/);
  expect(await server.admin.run(query.replace("import:", "%"))).toEqual({ findIdempotencyKey: null });
  const writer = await server.user(["ALLOW storage:logs:write;"]);
  expect(await writer.run(query)).toEqual({ findIdempotencyKey: null });
  expect(await (await server.user([{ policy: "Read logs" }])).refusal(query)).toMatchObject({ code: "FORBIDDEN" });
});

test("a server of the first release gets the records of the first release", async () => {
  const received: unknown[] = [];
  const oldServer = createServer(async (request, response) => {
    const { variables } = JSON.parse(await readText(request));
    received.push(...(variables.records ?? []));
    const unknownField = {
      errors: [{ message: "Cannot query field.", extensions: { code: "GRAPHQL_VALIDATION_FAILED" } }],
    };
    response.end(JSON.stringify(variables.records ? { data: { ingest: { repeated: false } } } : unknownField));
  });
  await new Promise<void>((resolve) => oldServer.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void oldServer.close());
  const { load } = await importer(server);
  const url = `http://127.0.0.1:${(oldServer.address() as AddressInfo).port}`;
  expect(await load("a.jsonl", '{"msg":"a"}', { url })).toMatch("The server is too old");
  expect(received).toEqual([{ msg: "a" }]);
});
