import { once } from "node:events";
import { connect } from "node:net";
import { gzipSync } from "node:zlib";
import { buildClientSchema, getIntrospectionQuery } from "graphql";
import { auditServer } from "graphql-http";
import { pino } from "pino";
import { expect, onTestFinished, test } from "vitest";
import { runSql } from "../support/database.js";
import { clientFor, startTestServer, useServer } from "../support/server.js";

const lines: string[] = [];
const server = useServer({ logger: pino({ level: "debug" }, { write: (line) => void lines.push(line) }) });
const post = (body: any, headers = {}) =>
  fetch(`${server.url}/graphql`, { method: "POST", headers: { ...server.admin.headers, ...headers }, body });

test("the graphql-http audit passes, the optional parts too", async () => {
  const results = await auditServer({ url: `${server.url}/graphql`, fetchFn: fetch });
  expect(results.length).toBeGreaterThan(50);
  expect(results.flatMap((result) => (result.status === "ok" ? [] : `${result.name}: ${result.reason}`))).toEqual([]);
});

test("a code generator's introspection is within the limits, and needs no token", async () => {
  const query = getIntrospectionQuery({
    descriptions: true,
    specifiedByUrl: true,
    directiveIsRepeatable: true,
    inputValueDeprecation: true,
    schemaDescription: true,
  });
  expect(buildClientSchema(await server.anonymous.run(query)).getType("Record")).toBeDefined();
});

test("a body may be gzipped or start with a BOM, and must be UTF-8", async () => {
  const body = JSON.stringify({ query: "{ viewer { name } }" });
  const expected = { data: { viewer: { name: "admin" } } };
  expect(await (await post(gzipSync(body), { "content-encoding": "gzip" })).json()).toEqual(expected);
  expect(await (await post(`\ufeff${body}`)).json()).toEqual(expected);
  const statuses = [
    post(Buffer.from(body.replace("viewer", "é"), "latin1")),
    post(body, { "content-encoding": "gzip" }),
    post(body, { "content-encoding": "br" }),
    post(body, { "content-type": "text/plain" }),
  ];
  expect((await Promise.all(statuses)).map(({ status }) => status)).toEqual([400, 400, 415, 415]);
});

test("the probes need no token", async () => {
  await server.anonymous.send("{ viewer { name } }");
  for (const path of ["/health", "/ready"]) expect((await fetch(server.url + path)).status).toBe(200);
  const metrics = await (await fetch(`${server.url}/metrics`)).text();
  expect(metrics).toMatch(/^pail_http_request_duration_seconds_count\{route="graphql",status="401"\} [1-9]/m);
  expect(metrics).toMatch(/^pail_errors_total\{code="UNAUTHENTICATED"\} [1-9]/m);
  expect((await fetch(`${server.url}/elsewhere`)).status).toBe(404);
});

test("the console's files need no token, and its route serves nothing else", async () => {
  const get = (path: string, init?: RequestInit) => fetch(server.url + path, { redirect: "manual", ...init });
  for (const path of ["/", "/console"]) expect((await get(path)).headers.get("location")).toBe("console/");
  const page = await get("/console/");
  expect(page.headers.get("content-security-policy")).toMatch(
    /^default-src 'none'; script-src 'self';.* connect-src 'self';/,
  );
  const script = `/console/${/<script [^>]*src="(.*?)"/.exec(await page.text())![1]}`;
  const [gzipped, plain] = [await get(script), await get(script, { headers: { "accept-encoding": "identity" } })];
  expect([gzipped, plain].map(({ headers }) => headers.get("content-encoding"))).toEqual(["gzip", null]);
  expect(gzipped.headers.get("cache-control")).toContain("immutable");
  expect(await gzipped.text()).toBe(await plain.text());
  for (const file of ["missing.js", "..%2f..%2fserver%2fcli%2fmain.js", `${"a".repeat(5000)}.js`, "x.constructor"]) {
    const response = await get(`/console/assets/${file}`);
    expect([response.status, response.headers.get("cache-control")]).toEqual([404, "no-store"]);
  }
  expect((await get("/console/", { method: "POST" })).status).toBe(405);
});

test("CORS is closed by default, and open to just the listed origins", async () => {
  const open = await startTestServer({ corsOrigins: ["https://app.example"] });
  onTestFinished(open.close);
  const allowed = async (url: string, origin: string, method: string) =>
    (await fetch(`${url}/graphql?query={__typename}`, { method, headers: { origin } })).headers.get(
      "access-control-allow-origin",
    );
  for (const method of ["OPTIONS", "GET"]) {
    expect(await allowed(server.url, "https://app.example", method)).toBeNull();
    expect(await allowed(open.url, "https://app.example", method)).toBe("https://app.example");
    expect(await allowed(open.url, "https://other.example", method)).toBeNull();
  }
});

test("an unexpected error is masked, and logged under its request id; no secret reaches the log", async () => {
  const user = await server.user(["ALLOW storage:logs:write;"]);
  await clientFor(server.url, "a-wrong-secret").send("{ viewer { name } }");
  await fetch(`${server.url}/graphql?token=${user.token}`);
  await runSql(server.databaseUrl, "ALTER TABLE ingest_batches RENAME latest TO broken");
  const error = await clientFor(server.url, user.token, { "x-request-id": "traced" })
    .ingest("logs", [{ card: "a-private-value" }])
    .catch((thrown) => thrown);
  await runSql(server.databaseUrl, "ALTER TABLE ingest_batches RENAME broken TO latest");
  expect(error).toMatchObject({ code: "INTERNAL_SERVER_ERROR", message: expect.stringContaining("traced") });
  expect(error.message).not.toContain("latest");
  expect(lines.map((line) => JSON.parse(line))).toContainEqual(
    expect.objectContaining({ requestId: "traced", error: expect.objectContaining({ code: "42703" }) }),
  );
  for (const secret of [user.token, server.admin.token, "a-wrong-secret", "a-private-value"])
    expect(lines.join()).not.toContain(secret);
});

test("a connection that has sent nothing does not hold up a stop", async () => {
  const stopping = await startTestServer({ limits: { queryMilliseconds: 600_000 } });
  const socket = connect(Number(new URL(stopping.url).port), "127.0.0.1").resume();
  await once(socket, "connect");
  await stopping.admin.run("{ viewer { name } }");
  await Promise.all([once(socket, "close"), stopping.close()]);
  expect(socket.bytesRead).toBe(0);
}, 30_000);
