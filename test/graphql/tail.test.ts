import { request } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { runSql } from "../support/database.js";
import { until } from "../support/process.js";
import { type Client, daysAgo, useServer } from "../support/server.js";

const server = useServer({ limits: { tails: 3 } });
const HOST_A = 'ALLOW storage:buckets:read; ALLOW storage:logs:read WHERE storage:host.name = "a";';

async function follow(client: Client, args = "") {
  const tail = await client.subscribe(`subscription { tail(table: "logs", ${args}) { fields } }`);
  onTestFinished(tail.close);
  const numbers = () => tail.results.flatMap(({ data }) => data?.tail.map(({ fields }: any) => fields.n) ?? []);
  return { ...tail, numbers, lastError: () => tail.results.at(-1).errors[0].extensions };
}

test("it gives each new visible record once, whatever its timestamp, and no old one", async () => {
  await server.admin.ingest("logs", [{ "host.name": "a", content: "hit", n: -1 }]);
  const tail = await follow(await server.user([HOST_A]), 'search: "HIT", filter: { field: "n", lt: 1000 }');
  const batch = (from: number) =>
    Array.from({ length: 300 }, (_, n) => ({
      "host.name": n % 3 ? "a" : "b",
      content: n % 5 ? "hit" : "miss",
      n: from + n,
      timestamp: daysAgo(n / 10),
    }));
  const batches = [0, 300, 600, 900].map(batch);
  await Promise.all(batches.map((records) => server.admin.ingest("logs", records)));
  const expected = batches
    .flat()
    .filter((record) => record["host.name"] === "a" && record.content === "hit" && record.n < 1000);
  await until("all have come", () => tail.numbers().length >= expected.length);
  expect(tail.numbers().sort((a, b) => a - b)).toEqual(expected.map(({ n }) => n));
});

test("access is decided anew for each batch, and the tail ends with it", async () => {
  const user = await server.user([HOST_A, HOST_A.replace('"a"', '"b"')]);
  const tail = await follow(user);
  await server.admin.run(`mutation { unbindPolicy(id: "${user.bindingIds[1]}") }`);
  await server.admin.ingest("logs", [
    { "host.name": "b", n: 1 },
    { "host.name": "a", n: 2 },
  ]);
  await until("one has come", () => tail.numbers().length);
  await server.admin.run(`mutation { unbindPolicy(id: "${user.bindingIds[0]}") }`);
  await server.admin.ingest("logs", [{ "host.name": "a", n: 3 }]);
  await tail.ended;
  expect([tail.numbers(), tail.lastError().code]).toEqual([[2], "FORBIDDEN"]);
});

test("an idle tail ends when its token is revoked", async () => {
  const user = await server.user([HOST_A]);
  const tail = await follow(user);
  await server.admin.run(`mutation { revokeToken(id: "${user.tokenId}") }`);
  await tail.ended;
  expect(tail.lastError().code).toBe("UNAUTHENTICATED");
});

test("only so many are open at once, and one that closes makes room", async () => {
  const open = async () => {
    const tail = await follow(server.admin);
    await Promise.race([tail.ended, new Promise((resolve) => setTimeout(resolve, 500))]);
    return tail;
  };
  const tails = [await open(), await open(), await open(), await open()];
  expect(tails.map(({ results }) => results[0]?.errors[0].extensions.limit)).toEqual([
    undefined,
    undefined,
    undefined,
    "tails",
  ]);
  tails[0]!.close();
  await until("there is room", async () => (await open()).results.length === 0);
});

test("a client that does not read leaves its backlog in the database", async () => {
  const user = await server.user([HOST_A]);
  const response = await new Promise<any>((resolve) => {
    const headers = { ...user.headers, accept: "text/event-stream" };
    request(`${server.url}/graphql`, { method: "POST", headers }, resolve).end(
      JSON.stringify({ query: 'subscription { tail(table: "logs") { fields } }' }),
    );
  });
  const padding = "x".repeat(4000);
  for (let round = 0; round < 8; round++)
    await server.admin.ingest("logs", Array(2000).fill({ "host.name": "a", padding }));
  await new Promise((resolve) => setTimeout(resolve, 2000));
  // Whatever the server has read by now, it could still send. The rest goes here.
  await runSql(server.databaseUrl, "TRUNCATE records");
  await server.admin.ingest("logs", [{ "host.name": "a", n: "the end" }]);
  let bytes = 0;
  let last = "";
  for await (const chunk of response) {
    bytes += chunk.length;
    last = last.slice(-20) + chunk;
    if (last.includes("the end")) break;
  }
  expect(bytes).toBeGreaterThan(padding.length);
  expect(bytes).toBeLessThan((16_000 * padding.length) / 3);
});
