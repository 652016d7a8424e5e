import { gzipSync } from "node:zlib";
import { BusinessEventsClient, LogsClient } from "@dynatrace-sdk/client-classic-environment-v2";
import { PlatformHttpClient } from "@dynatrace-sdk/http-client";
import { DynatraceTransport } from "@loglayer/transport-dynatrace";
import { LogLayer } from "loglayer";
import { pino } from "pino";
import { beforeAll, describe, expect, test } from "vitest";
import { until } from "../support/process.js";
import { type Client, daysAgo, useServer } from "../support/server.js";

const logLines: any[] = [];
const server = useServer({
  limits: { recordsPerRequest: 1000, bodyBytes: 200_000 },
  logger: pino({ level: "warn" }, { write: (line) => void logLines.push(JSON.parse(line)) }),
});
const LOGS = "/api/v2/logs/ingest";
const BIZEVENTS = "/api/v2/bizevents/ingest";
const EVENTS = "/platform/ingest/v1/events";
const OTLP_LOGS = "/api/v2/otlp/v1/logs";

let sender: Client;
beforeAll(async () => {
  sender = await server.user(["ALLOW storage:logs:write, storage:events:write;"]);
});

async function post(path: string, body: any, headers: object = {}, client = sender) {
  const response = await fetch(server.url + path, {
    method: "POST",
    headers: {
      "content-type": "application/json",
      ...(client.token && { authorization: `Api-Token ${client.token}` }),
      ...headers,
    },
    body: typeof body === "string" || Buffer.isBuffer(body) ? body : JSON.stringify(body),
  });
  const text = await response.text();
  return { status: response.status, body: text && JSON.parse(text) };
}

/** The records whose field `case` has this value, without that field. */
async function stored(name: string, table = "logs", client = server.admin) {
  const records = await client.fields(table, `filter: { field: "case", in: ["${name}"] }`);
  return records.map(({ case: _, ...fields }) => fields);
}

async function storedTimes(name: string, table = "logs") {
  const query = `{ records(table: "${table}", filter: { field: "case", in: ["${name}"] }) { nodes { timestamp } } }`;
  return (await server.admin.run(query)).records.nodes.map(({ timestamp }: any) => timestamp);
}

const otlpLogs = (name: string, ...logRecords: object[]) => ({
  resourceLogs: [
    { resource: { attributes: [{ key: "case", value: { stringValue: name } }] }, scopeLogs: [{ logRecords }] },
  ],
});
const NO_LEVEL = { loglevel: "NONE", status: "NONE" };
const anHourAgo = new Date(Math.floor(Date.now() / 1000 - 3600) * 1000);

describe("logs", () => {
  test("get content, loglevel and status, and keep their own fields", async () => {
    const records = [
      { message: "boom", severity: "Fatal", k8s: { pod: "a" } },
      { content: "own", loglevel: "warnings", status: 502 },
      { msg: "pino", level: 30 },
      { log: "10:00:00 ERROR printed\n" },
      { payload: "datadog", status: "critical" },
      { count: 1 },
    ];
    expect(await post(`${LOGS}?case=shape`, records)).toEqual({ status: 204, body: "" });
    expect(await stored("shape")).toEqual([
      { message: "boom", content: "boom", severity: "Fatal", loglevel: "EMERGENCY", status: "ERROR", "k8s.pod": "a" },
      { content: "own", loglevel: "WARN", status: 502 },
      { msg: "pino", content: "pino", level: 30, loglevel: "INFO", status: "INFO" },
      { log: "10:00:00 ERROR printed\n", content: "10:00:00 ERROR printed", loglevel: "ERROR", status: "ERROR" },
      { payload: "datadog", content: "datadog", loglevel: "CRITICAL", status: "ERROR" },
      { count: 1, ...NO_LEVEL },
    ]);
  });

  test.each(["jsonl", "jsonlines", "jsonlines+json", "x-ndjson", "x-jsonlines"])("come as %s", async (type) => {
    const body = `\ufeff{"case":"${type}","n":1}\r\n\r\n{"case":"${type}","n":9007199254740993}\r\n`;
    expect(
      (await post(LOGS, gzipSync(body), { "content-type": `application/${type}`, "content-encoding": "gzip" })).status,
    ).toBe(204);
    expect((await post(`${LOGS}?content-type=application/${type}&structure=raw`, body)).status).toBe(204);
    const lines = [1, "9007199254740993"].map((n) => ({ n, ...NO_LEVEL }));
    expect(await stored(type)).toEqual([...lines, ...lines]);
  });

  test("come as text in any charset, and a bad byte or a NUL costs one character", async () => {
    const text = (body: Buffer, type: string) => post(`${LOGS}?case=text`, body, { "content-type": type });
    await text(Buffer.from("café\n  at line 2", "latin1"), "text/plain; charset=ISO-8859-1");
    await text(Buffer.from("caf\xe9 a\0b", "latin1"), "text/plain");
    await text(Buffer.from('{"content":"\xff \\u0000 \\ud83d"}', "latin1"), "application/json");
    const contents = (await stored("text")).map(({ content }) => content);
    expect(contents).toEqual(["café\n  at line 2", "caf\uFFFD a\uFFFDb", "\uFFFD \uFFFD \uFFFD"]);
  });

  test("take their time from the first time field, in each of its forms", async () => {
    const iso = anHourAgo.toISOString();
    const [, day, month, , clock] = anHourAgo.toUTCString().split(" ");
    const records = [
      { timestamp: anHourAgo.getTime(), time: daysAgo(3) },
      { "@timestamp": iso },
      { Time: iso.replace("T", " ").replace(".000Z", ",000") },
      { eventTime: new Date(anHourAgo.getTime() - 3 * 3600_000).toISOString().replace("Z", "-03") },
      { date: anHourAgo.getTime() / 1000 },
      { ts: `${anHourAgo.getTime()}000000` },
      { syslog: { timestamp: `${month} ${String(Number(day)).padStart(2)} ${clock}` } },
    ];
    expect((await post(`${LOGS}?case=time`, records)).status).toBe(204);
    expect(await storedTimes("time")).toEqual(records.map(() => iso));
  });

  test("with an unreadable or future time get the time of arrival, and keep the text", async () => {
    const [before, tomorrow] = [new Date().toISOString(), daysAgo(-1)];
    await post(`${LOGS}?case=unparsed`, [{ timestamp: "noon" }, { date: "noon" }, { timestamp: tomorrow }]);
    expect(await stored("unparsed")).toEqual([
      { unparsed_timestamp: "noon", ...NO_LEVEL },
      { date: "noon", unparsed_timestamp: "noon", ...NO_LEVEL },
      { unparsed_timestamp: tomorrow, ...NO_LEVEL },
    ]);
    for (const time of await storedTimes("unparsed")) expect(time >= before && time < tomorrow).toBe(true);
  });

  test("get fields from the URL and the header, but never a token", async () => {
    const path = `${LOGS}?case=attr&team.name=url&tag=a&tag=b&Api-Token=secret`;
    await post(path, { team: { name: "body" } }, { "x-dynatrace-attr": "team.name=header&zone=eu%201" });
    const names = { "team.name": "header", "team.name.overwritten1": "body", "team.name.overwritten2": "url" };
    expect(await stored("attr")).toEqual([{ ...names, tag: ["a", "b"], zone: "eu 1", ...NO_LEVEL }]);
  });

  test("are stored even if others in the request are not", async () => {
    const lines = ['{"n":1}', "{broken", "7", JSON.stringify({ timestamp: daysAgo(40) }), '{"n":2}'].join("\n");
    const { status, body } = await post(`${LOGS}?case=partial`, lines, { "content-type": "application/x-ndjson" });
    expect([status, body.details.code]).toEqual([200, 200]);
    expect(body.details.message).toMatch(
      /^Stored 2 of 5 records\. Record 1 is not valid JSON\. Record 2 is not a JSON object\. Record 3.*retention/,
    );
    expect((await stored("partial")).map(({ n }) => n)).toEqual([1, 2]);
    expect(await post(LOGS, { timestamp: daysAgo(40) })).toMatchObject({ status: 400, body: { error: { code: 400 } } });
  });

  test("show no value of a hidden field under any other name", async () => {
    await server.bucket("guarded");
    const fields = ["message", "card", "severity", "date"];
    await server.create("Fieldset", { name: "guarded", fields, buckets: ["guarded"] });
    const record = { message: "card 4111", card: { number: "4111" }, severity: "alert", date: "4111", n: 1 };
    await post(`${LOGS}?case=hidden&card.number=0`, record, { "pail-bucket": "guarded" });
    const reader = await server.user([{ policy: "Read logs" }]);
    expect(await stored("hidden", "logs", reader)).toEqual([{ n: 1 }]);
  });
});

describe("events", () => {
  const cloudEvent = { specversion: "1.0", id: "1", source: "shop", type: "paid" };

  test("a business event gets an id and its kind", async () => {
    expect(await post(BIZEVENTS, { case: "plain", cart: { total: 2 } })).toEqual({ status: 202, body: "" });
    const id = expect.stringMatching(/^[\da-f-]{36}$/);
    expect(await stored("plain", "bizevents")).toEqual([
      { "cart.total": 2, "event.id": id, "event.kind": "BIZ_EVENT" },
    ]);
  });

  test.each(["cloudevent", "cloudevents", "cloudevent-batch", "cloudevents-batch"])("%s is unwrapped", async (type) => {
    const event = { ...cloudEvent, time: anHourAgo, subject: "s", data: { case: type, id: 7, "event.type": "own" } };
    const headers = { "content-type": `application/${type}+json` };
    expect((await post(BIZEVENTS, type.endsWith("batch") ? [event] : event, headers)).status).toBe(202);
    const attributes = { "event.id": "1", "event.provider": "shop", "event.type": "paid", "event.kind": "BIZ_EVENT" };
    expect(await stored(type, "bizevents")).toEqual([
      { ...attributes, subject: "s", id: 7, "event.type.overwritten1": "own" },
    ]);
    expect(await storedTimes(type, "bizevents")).toEqual([anHourAgo.toISOString()]);
  });

  test("an invalid CloudEvent is listed, and the valid ones are stored", async () => {
    const events = [
      { ...cloudEvent, data: { case: "mixed" } },
      { ...cloudEvent, id: "2", type: undefined },
    ];
    const { status, body } = await post(BIZEVENTS, events, { "content-type": "application/cloudevent-batch+json" });
    const message = 'The record, field "type", is required in a CloudEvent, and must be a string.';
    expect([status, body.errors]).toEqual([400, [{ index: 1, id: "2", source: "shop", message }]]);
    expect(await stored("mixed", "bizevents")).toHaveLength(1);
  });

  test("an event takes a time in any unit, and fields from the URL", async () => {
    const events = [1e-3, 1, 1e3].map((unit) => ({ timestamp: anHourAgo.getTime() * unit, message: "deployed" }));
    expect(await post(`${EVENTS}?case=event`, events)).toEqual({ status: 202, body: "" });
    expect(await stored("event", "events")).toEqual(events.map(() => ({ message: "deployed" })));
    expect(await storedTimes("event", "events")).toEqual(events.map(() => anHourAgo.toISOString()));
  });
});

describe.each([
  [LOGS, "logs", 204, (name: string, n = 1) => ({ case: name, n })],
  [BIZEVENTS, "bizevents", 202, (name: string, n = 1) => ({ case: name, n })],
  [EVENTS, "events", 202, (name: string, n = 1) => ({ case: name, n })],
  [OTLP_LOGS, "logs", 200, (name: string, n = 1) => otlpLogs(name, { body: { intValue: n } })],
])("%s", (path, table, success, bodyFor) => {
  test("answers below every prefix, with either scheme", async () => {
    const paths = [`${path}/`, `/e/abc12345${path}`, path.replace("/api", "/platform/classic/environment-api")];
    for (const each of paths) expect((await post(each, bodyFor(path))).status).toBe(success);
    expect((await post(path, bodyFor(path), { authorization: `Bearer ${sender.token}` })).status).toBe(success);
    expect(await stored(path, table)).toHaveLength(4);
  });

  test("stores nothing for a caller without the permission", async () => {
    const body = bodyFor(`denied ${path}`);
    const reader = await server.user([{ policy: "Read all data" }]);
    const elsewhere = await server.user(['ALLOW pail:records:write WHERE storage:bucket-name = "other";']);
    expect((await post(path, body, {}, server.anonymous)).status).toBe(401);
    expect((await post(path, body, { authorization: "Api-Token dt0c01.wrong" })).status).toBe(401);
    expect((await post(path, body, {}, reader)).status).toBe(403);
    expect((await post(path, body, {}, elsewhere)).status).toBe(403);
    expect((await post(path, body, { "pail-act-as": "admin" }, server.admin)).status).toBe(403);
    expect(await stored(`denied ${path}`, table)).toEqual([]);
  });

  test("stores a request once for each Idempotency-Key", async () => {
    const send = async (n: number) =>
      (await post(path, bodyFor(`once ${path}`, n), { "idempotency-key": path })).status;
    expect([await send(1), await send(1), await send(2)]).toEqual([success, success, 409]);
    expect(await stored(`once ${path}`, table)).toHaveLength(1);
  });

  test("refuses a bad request with the status that says why", async () => {
    expect((await fetch(server.url + path)).status).toBe(405);
    expect((await post(path, "{")).status).toBe(400);
    expect((await post(path, "{}", { "content-type": "text/csv" })).status).toBe(415);
    expect((await post(path, " ".repeat(200_001))).status).toBe(413);
  });
});

describe.each([
  [LOGS, "logs", 204],
  [BIZEVENTS, "bizevents", 202],
  [EVENTS, "events", 202],
])("%s", (path, table, success) => {
  test("notes a replaced character in a header and in the log", async () => {
    async function notesFor(body: Buffer | string, query = "") {
      const before = logLines.length;
      const headers = { "content-type": "application/json", authorization: `Api-Token ${sender.token}` };
      const response = await fetch(server.url + path + query, { method: "POST", headers, body });
      expect(response.status).toBe(success);
      return { header: response.headers.get("pail-warning"), logged: logLines.slice(before) };
    }
    const noted = {
      header: expect.stringContaining("U+FFFD"),
      logged: [{ msg: "characters that cannot be stored were replaced", operation: `ingest.${table}` }],
    };
    for (const body of [Buffer.from('{"a":"caf\xe9"}', "latin1"), '{"a":"\\u0000"}', '[{},{"\\ud83d":1}]'])
      expect(await notesFor(body)).toMatchObject(noted);
    if (path !== BIZEVENTS) expect(await notesFor("{}", "?a=%00")).toMatchObject(noted);
    expect(await notesFor('{"a":"café \uFFFD"}')).toEqual({ header: null, logged: [] });
  });

  test("stores nothing if one record fails a condition on writing, however it names the field", async () => {
    const shop = await server.user(['ALLOW pail:records:write WHERE storage:dt.security_context = "shop";']);
    const own = { case: `condition ${path}`, "dt.security_context": "shop" };
    const others = [{ "dt.security_context": "bank" }, { dt: { security_context: "bank" } }, {}];
    for (const other of others)
      expect((await post(path, [own, { case: own.case, ...other }], {}, shop)).status).toBe(403);
    if (path !== BIZEVENTS)
      expect((await post(path, own, { "x-dynatrace-attr": "dt.security_context=bank" }, shop)).status).toBe(403);
    expect(await stored(own.case, table)).toEqual([]);
    expect((await post(path, { case: own.case, dt: { security_context: "shop" } }, {}, shop)).status).toBe(success);
    expect(await stored(own.case, table)).toMatchObject([{ "dt.security_context": "shop" }]);
  });
});

test("routing rules see the normalised record, and write conditions see the fields of the URL", async () => {
  await server.bucket("errors");
  const rules = '[{ when: { field: "loglevel", in: ["SEVERE"] }, bucket: "errors" }]';
  await server.admin.run(`mutation { setRoutes(table: "logs", routes: ${rules}) { bucket } }`);
  await post(LOGS, { level: "severe", msg: "routed" });
  expect(await server.admin.fields("logs", 'buckets: ["errors"]')).toMatchObject([{ content: "routed" }]);
  const shop = await server.user(['ALLOW pail:records:write WHERE storage:dt.security_context = "shop";']);
  const record = { "dt.security_context": "shop" };
  expect((await post(LOGS, record, {}, shop)).status).toBe(204);
  expect((await post(`${LOGS}?dt.security_context=bank`, record, {}, shop)).status).toBe(403);
});

test("too many records, or too many copies of the URL's fields, get 413", async () => {
  expect((await post(LOGS, Array(1001).fill({}))).body.error.message).toContain("recordsPerRequest");
  expect((await post(LOGS, "{}\n".repeat(1001), { "content-type": "application/jsonl" })).status).toBe(413);
  const { status, body } = await post(`${LOGS}?long=${"x".repeat(1000)}`, Array(1000).fill({}));
  expect([status, body.error.message]).toEqual([413, expect.stringContaining("expandedBytes")]);
});

describe("OTLP", () => {
  test("a NUL, a lone surrogate or a bad byte costs one character", async () => {
    const lines = ["ad\0min", "cut \ud83d", "caf\xe9"].map((stringValue) => ({ body: { stringValue } }));
    const { status, body } = await post(
      "/v1/logs",
      Buffer.from(JSON.stringify(otlpLogs("repair\0", ...lines)), "latin1"),
    );
    expect([status, body.partialSuccess]).toEqual([
      200,
      { rejectedLogRecords: "0", errorMessage: expect.stringContaining("U+FFFD") },
    ]);
    expect(logLines.at(-1)).toMatchObject({ msg: expect.stringContaining("replaced"), operation: "otlp.logs" });
    const contents = (await stored("repair\uFFFD")).map(({ content }) => content);
    expect(contents).toEqual(["ad\uFFFDmin", "cut \uFFFD", "caf\uFFFD"]);
  });

  test("an impossible time falls back to the observed one", async () => {
    const times = [String(anHourAgo.getTime()), "18446744073709551615"];
    const observedTimeUnixNano = `${anHourAgo.getTime()}000000`;
    const lines = times.map((timeUnixNano) => ({ timeUnixNano, observedTimeUnixNano }));
    expect(await post("/v1/logs", otlpLogs("observed", ...lines))).toEqual({ status: 200, body: {} });
    expect(await storedTimes("observed")).toEqual(times.map(() => anHourAgo.toISOString()));
    expect((await stored("observed")).map((fields) => fields.unparsed_timestamp)).toEqual(times);
  });

  test.each(["traces", "metrics"])("%s are served below Grail's prefix too", async (signal) => {
    expect(await post(`/api/v2/otlp/v1/${signal}`, {}, {}, server.admin)).toEqual({ status: 200, body: {} });
    expect((await post(`/api/v2/otlp/v1/${signal}`, {})).status).toBe(403);
  });
});

test("rejected records show in the log and in /metrics, whichever way they came", async () => {
  const count = async (operation: string, reason: string) => {
    const line = `pail_records_rejected_total{operation="${operation}",reason="${reason}"} `;
    const metrics = await (await fetch(`${server.url}/metrics`)).text();
    return Number(metrics.split(line)[1]?.split("\n")[0] ?? 0);
  };
  const old = { timestamp: daysAgo(40), content: "a secret" };
  const oldOtlp = { timeUnixNano: `${Date.parse(old.timestamp)}000000` };
  const strict = () =>
    expect(sender.ingest("logs", [{ content: "a\0" }, {}, { content: "b\0" }])).rejects.toThrow("NUL");
  for (const [operation, reason, send] of [
    ["ingest.logs", "expired", () => post(LOGS, [old, {}, old])],
    ["ingest.bizevents", "expired", () => post(BIZEVENTS, [old, old])],
    ["ingest.events", "invalid", () => post(EVENTS, [1, 2])],
    ["otlp.logs", "expired", () => post("/v1/logs", otlpLogs("old", oldOtlp, oldOtlp))],
    ["ingest", "invalid", strict],
  ] as const) {
    const before = await count(operation, reason);
    await send();
    expect(await count(operation, reason)).toBe(before + 2);
    expect(logLines.at(-1)).toMatchObject({ msg: "records were rejected", operation, rejected: { [reason]: 2 } });
  }
  expect(JSON.stringify(logLines)).not.toContain("a secret");
});

test("a 404 names the routes that exist", async () => {
  const { status, body } = await post("/api/v1/logs", {});
  expect(status).toBe(404);
  for (const path of ["/graphql", "/v1/logs", OTLP_LOGS, LOGS, BIZEVENTS, EVENTS, "/health"])
    expect(body.error.message).toContain(path);
});

describe("real clients", () => {
  test("Dynatrace's SDK stores logs and business events, and reports a refusal", async () => {
    const http = (client: Client) =>
      new PlatformHttpClient({ baseUrl: server.url, defaultHeaders: { Authorization: `Api-Token ${client.token}` } });
    const logs = new LogsClient(http(sender));
    const type = "application/json; charset=utf-8";
    await logs.storeLog({ type, body: [{ case: "sdk", content: "hello", severity: "warning" }] });
    expect(await stored("sdk")).toEqual([{ content: "hello", severity: "warning", loglevel: "WARN", status: "WARN" }]);
    expect(await logs.storeLog({ type, body: [{}, { timestamp: daysAgo(40) }] })).toMatchObject({
      details: { code: 200 },
    });
    await expect(new LogsClient(http(await server.user())).storeLog({ type, body: [{}] })).rejects.toThrow("may not");

    const events = new BusinessEventsClient(http(sender));
    const event = { specversion: "1.0", id: "1", source: "shop", type: "paid", data: { case: "sdk", total: 2 } };
    await events.ingest({ type: "application/cloudevent+json", body: event });
    expect(await stored("sdk", "bizevents")).toMatchObject([{ "event.provider": "shop", total: 2 }]);
    await expect(
      events.ingest({ type: "application/cloudevent+json", body: { ...event, id: "" } }),
    ).rejects.toMatchObject({
      body: { errors: [{ index: 0, source: "shop" }] },
    });
  });

  test("LogLayer's Dynatrace transport needs only the URL and the token", async () => {
    const transport = new DynatraceTransport({ url: server.url + LOGS, ingestToken: sender.token });
    new LogLayer({ transport }).withMetadata({ case: "loglayer", order: { id: 7 } }).error("charge failed");
    await until("the record has arrived", async () => (await stored("loglayer")).length);
    expect(await stored("loglayer")).toMatchObject([{ content: "charge failed", loglevel: "ERROR", "order.id": 7 }]);
  });
});
