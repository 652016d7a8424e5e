import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startTestServer, type TestServer } from "../support/server.js";
import { startLanguageServer } from "./client.js";
import { CLIENT } from "./editing.js";

const NAMESPACE = "ALLOW storage:logs:read WHERE storage:k8s.namespace.name";
const PATIENT = { timeout: 20_000 };

let pail: TestServer;
beforeAll(async () => {
  pail = await startTestServer();
  await pail.bucket("shop_logs");
  await pail.bucket("secret_logs");
  const records = (...names: string[]) => names.map((name) => ({ "k8s.namespace.name": name }));
  await pail.admin.ingest("logs", records("cart", "cart", 'say "hi"', "a*", "two\nlines"), "shop_logs");
  await pail.admin.ingest("logs", records("payroll"), "secret_logs");
});
afterAll(() => pail.close());

async function editorFor(url: string, token: string) {
  const server = await startLanguageServer(CLIENT, { server: { url, token } });
  const uri = "untitled:a.policy";
  const complete = async (text: string) => {
    await server.open(uri, text);
    return server.request("textDocument/completion", {
      textDocument: { uri },
      position: { line: 0, character: text.length },
    });
  };
  const written = async (text: string) =>
    (await complete(text)).items
      .map((item: any) => item.textEdit.newText)
      .filter((text: string) => !text.includes("${"));
  return { ...server, complete, written };
}

async function listen(listener: RequestListener) {
  const server = createServer(listener).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

test("the buckets and values that the token may see complete, as strings that mean just themselves", async () => {
  const reader = await pail.user([
    'ALLOW storage:buckets:read WHERE storage:bucket-name = "shop_logs"; ALLOW storage:logs:read;',
  ]);
  const editor = await editorFor(`${pail.url}/graphql`, reader.token);
  await expect
    .poll(() => editor.written("ALLOW storage:logs:read WHERE storage:bucket-name = "), PATIENT)
    .toEqual(['"shop_logs"', '"default_logs"']);
  await expect.poll(() => editor.written(`${NAMESPACE} MATCH `), PATIENT).toEqual(['("cart")', '("say \\"hi\\"")']);
  expect(await editor.written(`${NAMESPACE} = `)).toContain('"a*"');

  await editor.notify("pail/setOptions", {});
  expect(await editor.written(`${NAMESPACE} = `)).toEqual([]);
});

test("a server that never answers holds nothing up, and is asked once", async () => {
  const bodies: string[] = [];
  const editor = await editorFor(
    await listen((request) => request.on("data", (body) => bodies.push(`${body}`))),
    "token",
  );
  // Incomplete means that it answered while the request was still open.
  for (let keystroke = 0; keystroke < 3; keystroke++)
    expect(await editor.complete(`${NAMESPACE} = `)).toMatchObject({ isIncomplete: true });
  await expect.poll(() => bodies.filter((body) => body.includes("fieldValues")).length, PATIENT).toBe(1);
});

test("a failure names its cause, and never the token", async () => {
  const check = async (url: string, token: string) =>
    (await editorFor(url, token)).request("pail/checkServer").catch((error) => error.message);
  expect(await check(pail.url, pail.admin.token)).toBeNull();
  expect(await check(pail.url, "wrong")).toMatch(/returned an error: .*token/i);
  expect(await check(pail.url, "secret\nvalue")).toMatch(/^[^\n]*cannot be reached \(TypeError\)\.$/);
  expect(await check(await listen((_, response) => response.end("<html>")), "token")).toContain(
    "does not answer as a Pail server",
  );
  const redirects = await listen((_, response) => response.writeHead(307, { location: `${pail.url}/graphql` }).end());
  expect(await check(redirects, pail.admin.token)).toContain("redirect");
});

test("a query runs on the server with the user's token, and a refusal gives the server's reason", async () => {
  const dql = { records: [{ count: "5" }], notifications: [{ severity: "WARNING", message: "The result was cut." }] };
  const url = await listen((request, response) => {
    const isAllowed = request.headers.authorization === "Bearer reader";
    response.end(JSON.stringify(isAllowed ? { data: { dql } } : { errors: [{ message: "Not allowed." }] }));
  });
  const runAs = async (token: string) =>
    (await editorFor(url, token)).request("pail/runQuery", { query: "fetch logs" });
  expect(await runAs("reader")).toEqual(dql);
  await expect(runAs("stranger")).rejects.toThrow("Not allowed.");
});
