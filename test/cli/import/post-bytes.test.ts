import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { createServer, type RequestListener } from "node:http";
import https from "node:https";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { readResponse } from "../../../server/cli/client.js";
import { postBytes } from "../../../server/cli/import/post-bytes.js";
import { scratchFolder } from "../../support/process.js";

/** Sends one request to a server that answers with `listener`. */
async function exchange(listener: RequestListener) {
  const server = createServer(listener);
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  const connection = { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
  try {
    return await readResponse(connection, await postBytes(connection, Buffer.from("{}")));
  } finally {
    server.closeAllConnections();
    server.close();
  }
}

test.each<[string, RequestListener]>([
  ["before the response", (request) => request.socket.destroy()],
  ["in the middle of the response", (request, response) => response.write('{"data"', () => request.socket.destroy())],
])("a connection that breaks %s is a temporary failure", async (_, listener) => {
  await expect(exchange(listener)).rejects.toMatchObject({ code: "UNAVAILABLE" });
});

test("the delay that a busy server asks for is passed on", async () => {
  await expect(exchange((_, response) => response.writeHead(503, { "retry-after": "7" }).end())).rejects.toMatchObject({
    code: "UNAVAILABLE",
    details: { retryAfterSeconds: 7 },
  });
});

test("a redirect is reported and not followed", async () => {
  await expect(exchange((_, response) => response.writeHead(307, { location: "/new" }).end())).rejects.toThrow(
    "a redirect to /new",
  );
});

test("over HTTPS, the token and the records go only to a server whose certificate is trusted", async () => {
  const folder = scratchFolder();
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=pail";
  execFileSync("openssl", [...request.split(" "), "-addext", "subjectAltName=IP:127.0.0.1"], {
    cwd: folder,
    stdio: "pipe",
  });
  const [key, cert] = ["key", "cert"].map((name) => readFileSync(join(folder, name)));
  const received: unknown[] = [];
  const server = https.createServer({ key, cert }, async (incoming, response) => {
    received.push([incoming.headers.authorization, await text(incoming)]);
    response.setHeader("content-type", "application/json").end('{"data":{"ok":true}}');
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => {
    delete https.globalAgent.options.ca;
    server.closeAllConnections();
    server.close();
  });
  const address = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  const send = async (url: string) =>
    readResponse({ url }, await postBytes({ url, token: "secret" }, Buffer.from("{}")));

  await expect(send(`https://${address}`)).rejects.toThrow(/self.signed/i);
  expect(received).toEqual([]);
  https.globalAgent.options.ca = cert;
  expect(await send(`https://${address}`)).toEqual({ ok: true });
  expect(await send(`HTTPS://${address}`)).toEqual({ ok: true });
  expect(received).toEqual(Array(2).fill(["Bearer secret", "{}"]));
});
