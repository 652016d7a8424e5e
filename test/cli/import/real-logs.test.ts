/** Imports logs as people have them into a real server, and looks at them as the users of that server. */
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import type { ImportOptions } from "../../../server/cli/import/options.js";
import { selectionVariables } from "../../../server/cli/query/options.js";
import { render } from "../../../server/cli/query/print.js";
import { fetchNodes, toRow } from "../../../server/cli/query/records.js";
import { seeded } from "../../support/seeded.js";
import { type Client, daysAgo, useServer } from "../../support/server.js";
import { importer } from "./importing.js";

const server = useServer();
let shopDeveloper: Client;
let reader: Client;
beforeAll(async () => {
  shopDeveloper = await server.user([
    'ALLOW storage:buckets:read; ALLOW storage:logs:read WHERE storage:dt.security_context MATCH ("shop");',
  ]);
  reader = await server.user([{ policy: "Read logs" }]);
});

const TIME = daysAgo(1);
const PAID = { timestamp: TIME, content: "paid", "dt.security_context": "shop", "card.number": "CARD-1" };
const json = JSON.stringify;
const attributes = (fields: object) =>
  Object.entries(fields).map(([key, stringValue]) => ({ key, value: { stringValue } }));

test("a log gets its content and its loglevel from where each logger keeps them", async () => {
  const { load, records } = await importer(server);
  const millis = Date.parse(TIME);
  await load("a.log", `${TIME} ERROR boom`);
  await load("pino.jsonl", json({ level: 50, time: millis, msg: "boom" }));
  await load("journal.jsonl", json({ __REALTIME_TIMESTAMP: `${millis}000`, PRIORITY: "3", MESSAGE: "boom" }));
  await load(
    "bytes.jsonl",
    json({ __REALTIME_TIMESTAMP: `${millis}000`, PRIORITY: "3", MESSAGE: [...Buffer.from("\x1b[32mboom")] }),
  );
  await load("clef.jsonl", json({ "@t": TIME, "@l": "Error", "@mt": "boom" }));
  await load("b.csv", `time,Level,message\n${TIME},ERROR,boom`);
  const error = { timestamp: TIME, loglevel: "ERROR", content: expect.stringMatching(/boom$/) };
  expect(await records(server.admin, 'search: "boom"')).toMatchObject(Array(6).fill(error));
});

/** Each writes a record, whose values are all text, in a form that the import has to take apart. */
const SHAPES: Record<string, (fields: Record<string, string>) => [text: string, options?: Partial<ImportOptions>]> = {
  "JSON Lines": (fields) => [json(fields)],
  CSV: (fields) => [`${Object.keys(fields)}\n${Object.values(fields)}`, { format: "csv" }],
  "JSON after a banner": (fields) => [`> start\n${json(fields)}`],
  "JSON after a stack trace": (fields) => [`${TIME} ERROR a\n\tat b\n${json(fields)}`],
  "JSON in CRI": (fields) => [
    `${TIME} stdout P ${json(fields).slice(0, 9)}\n${TIME} stdout F ${json(fields).slice(9)}`,
  ],
  "a DQL answer": (fields) => [json({ state: "SUCCEEDED", result: { records: [fields] } })],
  "an Elasticsearch dump": (fields) => [json({ _id: "1", _source: fields, highlight: fields })],
  "a CloudWatch response": (fields) => [
    json({ events: [{ timestamp: TIME, message: json(fields), ingestionTime: 1 }] }),
  ],
  "an OTLP file": ({ timestamp, ...fields }) => [
    json({ resourceLogs: [{ scopeLogs: [{ logRecords: [{ attributes: attributes(fields) }] }] }] }),
  ],
  W3C: (fields) => [`#Fields: ${Object.keys(fields).join(" ")}\n${Object.values(fields).join(" ")}`],
  logfmt: (fields) => [
    `a=b\n\tat c\n${Object.entries(fields)
      .map((pair) => pair.join("="))
      .join(" ")}`,
    { format: "logfmt" },
  ],
};

test.each(Object.entries(SHAPES))("from %s, the owning team sees the record, and nobody the card", async (_, write) => {
  const { load, records, bucket } = await importer(server);
  await load("in.log", ...write(PAID));
  expect(await records(shopDeveloper)).toMatchObject([{ content: "paid" }]);
  expect(await records(reader, 'search: "CARD-1"')).toHaveLength(1);
  await server.create("Fieldset", { name: bucket, fields: ["card.number"], buckets: [bucket] });
  expect(await records(reader, 'search: "CARD-1"')).toEqual([]);
});

test("no step carries a value past its fieldset", async () => {
  const names = ["msg", "message", "MESSAGE", "log", "content", "card.number", "user"];
  const accessNames = ["client.address", "user.name", "url.path", "url.query", "user_agent.original"];
  const syslogNames = ["syslog.appname", "syslog.message_id", "syslog.structured_data.a.b", "content"];
  const secretOf = (name: string) => `secret${Buffer.from(name).toString("hex")}x`;
  const [client, user, path, query, agent] = accessNames.map(secretOf);
  const [app, messageId, parameter, message] = syslogNames.map(secretOf);
  const accessLine = `${client} - ${user} [${TIME}] "GET /${path}?${query} HTTP/1.1" 200 1 "-" "${agent}"`;
  const syslogLine = `<14>1 ${TIME} web1 ${app} 1 ${messageId} [a b="${parameter}"] ${message}`;
  const withFields = fc
    .tuple(fc.constantFrom(...Object.values(SHAPES)), fc.shuffledSubarray(names, { minLength: 1, maxLength: 3 }))
    .map(([write, chosen]) => {
      const [text, options] = write({ timestamp: TIME, ...Object.fromEntries(chosen.map((n) => [n, secretOf(n)])) });
      return { text, options: { keepCase: true, ...options }, chosen };
    });
  const file = fc.oneof(
    { weight: 6, arbitrary: withFields },
    fc.constant({ text: accessLine, options: { format: "access" as const }, chosen: accessNames }),
    fc.constant({ text: syslogLine, options: { format: "syslog" as const }, chosen: syslogNames }),
  );
  const property = fc.asyncProperty(file, fc.nat(), async ({ text, options, chosen }, pick) => {
    const hidden = chosen[pick % chosen.length]!;
    const { load, records, bucket } = await importer(server);
    await load("in.log", text, options);
    expect(json(await records(reader))).toContain(secretOf(hidden));
    await server.create("Fieldset", { name: bucket, fields: [hidden], buckets: [bucket] });
    expect(json(await records(reader))).not.toContain(secretOf(hidden));
    expect(await records(reader, `search: "${secretOf(hidden)}"`)).toEqual([]);
  });
  await fc.assert(property, seeded(1, 40));
});

test("a JSON array in a CSV cell is an array to a policy", async () => {
  const { load, records } = await importer(server);
  await load("a.csv", `timestamp,content,dt.security_context\n${TIME},shared,"[""shop"",""pay""]"\n`);
  expect(await records(shopDeveloper)).toMatchObject([{ "dt.security_context": ["shop", "pay"] }]);
});

test("Pail's own CSV export imports to the same records", async () => {
  const [original, copy] = [await importer(server), await importer(server)];
  const values = [
    ...["plain", "", " padded ", "200", "007", "1.10", "true", "[1]", "{}", "=1+1", "-5", "a,b", 'say "a"', "C:\\repo"],
    ...["[1, 2]", '["a", "b"]', "[1.0,2]", ["\x1b\u202e", 1e21]],
    ...["two\r\nlines", "\tat", "\x1b[31mred", 200, -1.5, 1e21, true, [], [1], ["a", { b: 1 }], {}],
  ];
  const sent = values.map((value, n) => ({ timestamp: TIME, content: '["a"] b', n, orderId: value, user_id: n }));
  await original.load("a.jsonl", sent.map((record) => json(record)).join("\n"));
  const options: any = { url: server.url, token: server.admin.token, bucket: [original.bucket], oldestFirst: true };
  let csv = "";
  for await (const nodes of fetchNodes("logs", options, 1000))
    for await (const text of render([nodes.map((node) => toRow(node, undefined))], { ...options, format: "csv" }))
      csv += text;
  expect(await copy.load("a.csv", csv)).toMatch("CSV exported by Pail");
  expect(await copy.records()).toEqual(sent);
});

test("numbers that JSON has as text can be compared after --number-field", async () => {
  const { load, records } = await importer(server);
  await load("a.jsonl", '{"status":"500","request_time":"0.250"}', { numberField: ["status", "request_time"] });
  expect(await records()).toMatchObject([{ status: 500, request_time: 0.25 }]);
});

test("a record from the future is pointed out, and is not among the last 15 minutes", async () => {
  const { load, records } = await importer(server);
  const printed = await load("a.jsonl", `${json({ timestamp: daysAgo(-50 * 365.25) })}\n{"content":"now"}`);
  expect(printed).toMatch("50 years ahead");
  const { from, to } = selectionVariables("logs", { from: "now-15m" } as any);
  expect(await records(server.admin, `from: ${json(from)}, to: ${json(to)}`)).toMatchObject([{ content: "now" }]);
});

test("a syslog file gets its dates without a flag, so that --year latest afterwards changes nothing", async () => {
  const { load, records } = await importer(server, 35);
  const [, day, month, , clock] = new Date(TIME).toUTCString().split(" ");
  const log = `${month} ${day} ${clock} web1 a: x\n${month} ${day} ${clock} web1 a: y\n`;
  expect(await load("a.log", log)).toMatch(/no year.*most recent occurrence/);
  expect(await load("a.log", log, { year: "latest" })).toMatch("had stored 2 records");
  expect(await records()).toMatchObject(Array(2).fill({ timestamp: `${TIME.slice(0, 19)}.000Z` }));
});

test("a rotated file is the same import, but another file with the same banner is not", async () => {
  const { load, count } = await importer(server);
  await load("app.log", `${TIME} a\n`);
  await load("app.log.1", `${TIME} a\n${TIME} b\n`);
  await load("app.log-20260503.gz", gzipSync(`${TIME} a\n${TIME} b\n`));
  expect(await count()).toBe(2);
  await load("job.log.1", "start\none\n");
  await load("job.log.2", "start\ntwo\n");
  expect(await count()).toBe(6);
});

const wide = Object.fromEntries(Array.from({ length: 501 }, (_, index) => [`f${index}`, 1]));
const failureOf = (run: Promise<unknown>) =>
  run.then(
    () => undefined,
    (error) => error.message,
  );

test.each([
  [{ "http.status": 200, http: { status: 200 } }, undefined],
  [{ "http.status": 200, http: { status: 500 } }, undefined],
  [{ headers: { "": "x" } }, undefined],
  [{ ["n".repeat(1001)]: 1 }, /longer than 1000/],
  [wide, /one field too many/],
  [{ timestamp: "1969-01-01T00:00:00Z" }, /outside the years/],
  [{ timestamp: daysAgo(4000) }, /longest retention/],
])("a dry run and the import agree, with or without a server (%#)", async (record, problem) => {
  const { load, count } = await importer(server);
  const offline = await failureOf(load("a.jsonl", json(record), { dryRun: true, token: undefined }));
  const online = await failureOf(load("a.jsonl", json(record), { dryRun: true }));
  expect(await count()).toBe(0);
  const real = await failureOf(load("a.jsonl", json(record)));
  expect([offline, online]).toEqual([real, real]);
  expect(real).toEqual(problem && expect.stringMatching(problem));
});

test("a dry run with a token knows the bucket's retention and the user's permissions", async () => {
  const { load } = await importer(server, 10);
  await expect(load("a.jsonl", json({ timestamp: daysAgo(20) }), { dryRun: true })).rejects.toThrow("retention is 10");
  await expect(load("a.jsonl", "{}", { dryRun: true, token: reader.token })).rejects.toThrow("storage:logs:write");
  const check = 'mutation { ingest(table: "logs", records: [{}], dryRun: true) { accepted } }';
  expect(await reader.refusal(check)).toMatchObject({ code: "FORBIDDEN" });
});
