import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { expect, test } from "vitest";
import { readResponse } from "../../../server/cli/client.js";
import { postBytes } from "../../../server/cli/import/post-bytes.js";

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
