/**
 * Sends an import's requests with Node's HTTP client. The other commands use `fetch`, which is slow to load and copies
 * each body twice. In an import, that costs about a sixth of the CPU time.
 */
import { text } from "node:stream/consumers";
import { type HttpResponse, prepareRequest, type ServerConnection, unreachableError } from "../client.js";

/** How long the server may stay silent. This is as long as `fetch` waits. */
const TIMEOUT_MS = 300_000;

export async function postBytes(connection: ServerConnection, bytes: Buffer<ArrayBuffer>): Promise<HttpResponse> {
  const { url, headers, body } = await prepareRequest(connection, bytes);
  const { request } = /^https:/i.test(url) ? await import("node:https") : await import("node:http");
  // Some firewalls refuse a request that names no user agent.
  const options = { method: "POST", headers: { ...headers, "user-agent": "pail" }, timeout: TIMEOUT_MS };
  return new Promise((resolve, reject) => {
    const outgoing = request(url, options, (response) =>
      resolve({
        status: response.statusCode ?? 0,
        headers: { get: (name) => response.headers[name]?.toString() ?? null },
        text: () => text(response),
      }),
    );
    outgoing.on("timeout", () => outgoing.destroy(new Error("the server did not answer in time")));
    outgoing.on("error", (error) => reject(unreachableError(connection, error)));
    outgoing.end(body);
  });
}
