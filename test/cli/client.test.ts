import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { afterAll, beforeAll, expect, test } from "vitest";
import { request } from "../../server/cli/client.js";
import { startTestServer, type TestServer } from "../support/server.js";

const VIEWER = "{ viewer { name } }";

let server: TestServer;
beforeAll(async () => {
  server = await startTestServer();
});
afterAll(() => server.close());

test.each(["", "/", "/graphql", "/graphql/"])("the URL may end in %j", async (end) => {
  const { name, token } = await server.user();
  expect(await request({ url: server.url + end, token }, VIEWER)).toEqual({ viewer: { name } });
});

test("a refusal keeps the server's code and extensions", async () => {
  const { token } = await server.user();
  await expect(request({ url: server.url, token }, '{ records(table: "logs") { totalCount } }')).rejects.toMatchObject({
    code: "FORBIDDEN",
    details: { missingPermissions: expect.arrayContaining(["storage:logs:read"]) },
  });
});

test("a missing token names the option, and a malformed one is not shown", async () => {
  await expect(request({ url: server.url }, VIEWER)).rejects.toThrow(/PAIL_TOKEN/);
  await expect(request({ url: server.url, token: "secret\nsecret" }, VIEWER)).rejects.toThrow(
    /^The token contains a space or another character that is not valid in a token\.$/,
  );
});

test("another kind of server, and then none at all, each get one clear line", async () => {
  const other = createServer((_, response) => response.writeHead(404, { connection: "close" }).end("<html>"));
  await new Promise<void>((resolve) => other.listen(0, "127.0.0.1", resolve));
  const url = `http://127.0.0.1:${(other.address() as AddressInfo).port}`;
  await expect(request({ url }, VIEWER)).rejects.toThrow(/HTTP 404.*Pail server\?/);
  await new Promise((resolve) => other.close(resolve));
  await expect(request({ url }, VIEWER)).rejects.toMatchObject({
    code: "UNAVAILABLE",
    message: expect.stringContaining(`Cannot reach ${url}/graphql: nothing listens there`),
  });
});
