/** Each test puts a quiet user beside a greedy one, and judges by who is answered or refused, never by a duration. */
import { once } from "node:events";
import { request } from "node:http";
import { connect } from "node:net";
import { gzipSync } from "node:zlib";
import pg from "pg";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { EventLoopTurns } from "../../server/services/turns.js";
import { CITUS_URL } from "../support/citus.js";
import { runSql } from "../support/database.js";
import { line, logsRequest, post } from "../support/otlp.js";
import { until } from "../support/process.js";
import { type Client, clientFor, type TestServer, useServer } from "../support/server.js";

const READ_AND_WRITE = "ALLOW storage:buckets:read, storage:logs:read, pail:records:write;";
const VIEWER = "{ viewer { name } }";
const range = (count: number) => Array.from({ length: count }, (_, index) => index);
const aliases = (count: number, field: string) =>
  range(count)
    .map((index) => `a${index}: ${field}`)
    .join(" ");

/** Runs SQL in a transaction that stays open until the returned function is called, or the test ends. */
async function holdLock({ databaseUrl }: TestServer, sql: string) {
  const holder = new pg.Client(databaseUrl);
  await holder.connect();
  onTestFinished(() => holder.end());
  await holder.query(`BEGIN; ${sql}`);
  return () => holder.query("COMMIT");
}

async function lockBucket(server: TestServer, name: string) {
  const [{ id }] = await runSql(server.databaseUrl, "SELECT id FROM buckets WHERE name = $1", [name]);
  return holdLock(server, `LOCK TABLE records_${id}`);
}

function untilBlocked({ databaseUrl }: TestServer, count: number) {
  const text = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
  return until(`${count} statements wait for a lock`, async () => (await runSql(databaseUrl, text)).length >= count);
}

/** Announces a body and sends none of it. Resolves once the server has received the headers. */
async function stallBody({ url, headers }: Client, bytes: number) {
  const stalled = request(`${url}/graphql`, {
    method: "POST",
    agent: false,
    headers: { ...headers, "content-length": bytes, expect: "100-continue" },
  });
  onTestFinished(() => void stalled.destroy());
  const status = new Promise((resolve) =>
    stalled.on("response", ({ statusCode }) => resolve(statusCode)).on("error", resolve),
  );
  await once(stalled, "continue");
  return { status, close: () => stalled.destroy() };
}

describe("with limits that only a greedy user reaches", () => {
  // The sealer is off, because it would be counted among the statements that wait for a lock.
  const server = useServer({
    sealing: false,
    limits: {
      queryMilliseconds: 600_000,
      clientIdleMilliseconds: 600_000,
      tails: 4,
      tailsPerUser: 2,
      tokensPerUser: 10,
      openRequests: 40,
      responseBytes: 8_000_000,
      pendingResponseBytes: 8_000_000,
    },
  });
  let quiet: Awaited<ReturnType<TestServer["user"]>>;

  beforeAll(async () => {
    await server.bucket("locked");
    await server.bucket("open");
    quiet = await server.user([READ_AND_WRITE]);
    await quiet.ingest("logs", [{ n: 1 }], "open");
  });

  test("stalled bodies hold up nobody else's large body", async () => {
    const greedy = await server.user();
    for (const _ of range(6)) await stallBody(greedy, 16 * 1024 * 1024);
    await greedy.run(VIEWER);
    expect(await quiet.ingest("logs", [{ content: "x".repeat(500_000) }])).toBe(1);
  });

  test("a gzipped body waits for its real size, whatever size it states", async () => {
    const greedy = await server.user();
    const stalled = await stallBody(greedy, 16 * 1024 * 1024);
    await greedy.run(VIEWER);
    const body = Buffer.concat([gzipSync(" ".repeat(1_000_000)), gzipSync(JSON.stringify({ query: VIEWER }))]);
    const order: string[] = [];
    const init = { method: "POST", headers: { ...greedy.headers, "content-encoding": "gzip" }, body };
    const answered = fetch(`${server.url}/graphql`, init).then(({ status }) => order.push(`gzip ${status}`));
    for (const _ of range(10)) await quiet.run(VIEWER);
    order.push("room");
    stalled.close();
    await answered;
    expect(order).toEqual(["room", "gzip 200"]);
  });

  // Citus locks every partition for a statement, so there the test's own lock would hold up the quiet user too.
  test.skipIf(CITUS_URL).each([
    ["scan", 2, (bucket: string) => `records(table: "logs", buckets: ["${bucket}"]) { totalCount }`],
    ["page", 5, (bucket: string) => `records(table: "logs", buckets: ["${bucket}"]) { nodes { id } }`],
    [
      "filter",
      2,
      (bucket: string) =>
        `records(table: "logs", buckets: ["${bucket}"], filter: { field: "n", equals: 1 }) { nodes { id } }`,
    ],
  ])(
    "slow aliases leave a connection of the %s pool free, even when they act as the quiet user",
    async (_, share, field) => {
      const unlock = await lockBucket(server, "locked");
      const greedy = clientFor(server.url, server.admin.token, { "pail-act-as": quiet.name });
      const slow = greedy.run(`{ ${aliases(10, field("locked"))} }`);
      await untilBlocked(server, share);
      expect((await quiet.send(`{ ${field("open")} }`)).errors).toBeUndefined();
      await unlock();
      expect(Object.keys(await slow)).toHaveLength(10);
    },
  );

  test.skipIf(CITUS_URL)("slow writes leave room for another user's large batch", async () => {
    const greedy = await server.user([READ_AND_WRITE]);
    const unlock = await lockBucket(server, "locked");
    const large = [{ content: "x".repeat(300_000) }];
    const slow = Promise.all(range(8).map(() => greedy.ingest("logs", large, "locked")));
    await untilBlocked(server, 2);
    expect(await quiet.ingest("logs", large, "default_logs")).toBe(1);
    await unlock();
    expect(await slow).toEqual(Array(8).fill(1));
  });

  test("slow management queries leave a connection free", async () => {
    const unlock = await holdLock(server, "LOCK TABLE boundaries");
    const slow = server.admin.run(`{ ${aliases(10, "boundaries { name }")} }`);
    await untilBlocked(server, 1);
    expect((await quiet.run("{ tokens { id } }")).tokens).toHaveLength(1);
    await unlock();
    await slow;
  });

  test("a revocation overtakes a flood of new tokens, and the flood ends at the user's limit", async () => {
    const greedy = await server.user();
    const victim = await server.user();
    const unlock = await holdLock(server, "SELECT FROM environment FOR UPDATE");
    const order: string[] = [];
    const flood = range(15).map(async () => {
      const { errors } = await greedy.send("mutation { createToken(input: {}) { id } }");
      order.push(errors?.[0].extensions.limit ?? "created");
    });
    await untilBlocked(server, 1);
    for (const _ of range(15)) await greedy.run(VIEWER);
    const revoked = server.admin
      .run(`mutation { revokeToken(id: "${victim.tokenId}") }`)
      .then(() => order.push("revoked"));
    for (const _ of range(5)) await server.admin.run(VIEWER);
    await unlock();
    await Promise.all([...flood, revoked]);
    expect(order.indexOf("revoked")).toBeLessThan(5);
    expect(order.filter((outcome) => outcome === "tokensPerUser")).toHaveLength(6);
    await quiet.run("mutation { createToken(input: {}) { id } }");

    // Expired tokens do not count, and only the latest of them are kept.
    const ofGreedy = `user_id = (SELECT user_id FROM tokens WHERE id = '${greedy.tokenId}')`;
    for (const expected of [11, 11]) {
      await runSql(server.databaseUrl, `UPDATE tokens SET expires_at = now() - interval '1 day' WHERE ${ofGreedy}`);
      await server.create("Token", { user: greedy.name });
      expect(await runSql(server.databaseUrl, `SELECT FROM tokens WHERE ${ofGreedy}`)).toHaveLength(expected);
    }
  });

  test("one reader cannot take all the tails", async () => {
    const greedy = await server.user([READ_AND_WRITE]);
    const outcomes = [];
    for (const client of [greedy, greedy, greedy, quiet]) {
      const tail = await client.subscribe('subscription { tail(table: "logs", buckets: ["open"]) { fields } }');
      onTestFinished(tail.close);
      outcomes.push(tail.results);
    }
    await quiet.ingest("logs", [{ n: 2 }], "open");
    await until("each tail has answered", () => outcomes.every((results) => results.length > 0));
    expect(outcomes.map(([{ errors }]) => errors?.[0].extensions.limit ?? "open")).toEqual([
      "open",
      "open",
      "tailsPerUser",
      "open",
    ]);
  });

  test.each(["a user", "an anonymous caller"])("%s with too many open requests is refused alone", async (who) => {
    const greedy = who === "a user" ? await server.user() : server.anonymous;
    const stalled = await Promise.all(range(40).map(() => stallBody(greedy, 100)));
    await until("the next request is refused", async () => (await greedy.send("{ __typename }")).status === 429);
    expect(await greedy.refusal("{ __typename }")).toMatchObject({ limit: "openRequests" });
    await quiet.run(VIEWER);
    for (const each of stalled) each.close();
    await until("requests are accepted again", async () => (await greedy.send("{ __typename }")).status === 200);
  });

  test.skipIf(CITUS_URL)("unfinished responses count against their own user only", async () => {
    const greedy = await server.user([READ_AND_WRITE]);
    await server.bucket("large");
    await quiet.ingest("logs", [{ content: "x".repeat(1_900_000) }], "large");
    const pages = aliases(3, 'records(table: "logs", buckets: ["large"]) { nodes { id } }');
    const unlock = await lockBucket(server, "locked");
    const slow = greedy.send(`{ ${pages} records(table: "logs", buckets: ["locked"]) { totalCount } }`);
    await untilBlocked(server, 1);
    await quiet.run(`{ ${pages} }`);
    await until("the next large response is refused", async () => (await greedy.send(`{ ${pages} }`)).status === 429);
    await quiet.run(`{ ${pages} }`);
    await unlock();
    await slow;
    await until("there is room again", async () => (await greedy.send(`{ ${pages} }`)).status === 200);
  });

  test("other requests are answered between the aliases of a long lint", async () => {
    const greedy = await server.user();
    const text = `ALLOW storage:logs:read WHERE storage:host.name IN (${range(2000).map((index) => `"${index}"`)});`;
    let linting = true;
    const lint = greedy
      .run(`query($text: String!) { ${aliases(100, "validatePolicy(statements: $text) { code }")} }`, { text })
      .finally(() => (linting = false));
    let answered = 0;
    for (; linting; answered++) await fetch(`${server.url}/health`).then((response) => response.text());
    await lint;
    expect(answered).toBeGreaterThan(15);
  });
});

describe("with room for 400 kB of expanded OTLP requests for each user", () => {
  const server = useServer({ limits: { bodyBytes: 100_000, queryMilliseconds: 600_000 } });

  test.skipIf(CITUS_URL)("requests beyond one user's share wait, and another user's request does not", async () => {
    const [greedy, quiet] = [await server.user([READ_AND_WRITE]), await server.user([READ_AND_WRITE])];
    await server.bucket("locked");
    // A body of 12 kB expands to just over 200 kB. One fits in a share, and none is large enough to wait as a batch.
    const body = logsRequest({ padding: "x".repeat(10_000) }, ...range(21).map(() => line("hello")));
    const send = async (client: Client, bucket: string) =>
      (await post(client, "logs", body, { "pail-bucket": bucket })).status;
    const unlock = await lockBucket(server, "locked");
    const slow = [send(greedy, "locked")];
    await untilBlocked(server, 1);

    // Nothing but the queue holds these up, because their bucket is not locked and a write connection is free.
    slow.push(...range(4).map(() => send(greedy, "default_logs")));
    for (const _ of range(5)) expect(await send(quiet, "default_logs")).toBe(200);
    const { records } = await quiet.run('{ records(table: "logs", buckets: ["default_logs"]) { totalCount } }');
    expect(records.totalCount).toBe(5 * 21);

    await unlock();
    expect(await Promise.all(slow)).toEqual(Array(5).fill(200));
  });
});

test("a user pauses after a long turn on the event loop, while the others go on", async () => {
  const turns = new EventLoopTurns();
  const order: string[] = [];
  const greedy = range(2).map(async () => {
    await turns.take("greedy");
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
    order.push("greedy");
  });
  for (const _ of range(5)) await turns.take("quiet").then(() => order.push("quiet"));
  await Promise.all(greedy);
  expect(order.lastIndexOf("greedy")).toBe(6);
});

describe("with short patience and small queues", () => {
  const server = useServer({ limits: { clientIdleMilliseconds: 1000, idleConnections: 10, auditQueueBytes: 200_000 } });

  test("a body that stops arriving is refused", async () => {
    expect(await (await stallBody(server.admin, 1_000_000)).status).toBe(408);
  });

  test("a client that stops reading its response is disconnected", async () => {
    await server.admin.ingest("logs", [{ content: "x".repeat(1_000_000) }]);
    const reading = request(`${server.url}/graphql`, { method: "POST", agent: false, headers: server.admin.headers });
    const finished = async () =>
      (await (await fetch(`${server.url}/metrics`)).text()).match(/_count\{route="graphql",status="200"\} (\d+)/)?.[1];
    const before = await finished();
    reading.end(JSON.stringify({ query: `{ records(table: "logs") { nodes { ${aliases(40, "fields")} } } }` }));
    const [response] = await once(reading, "response");
    await until("the server has ended the request", async () => (await finished()) !== before);
    await expect(once(response.resume(), "end")).rejects.toThrow("aborted");
  });

  test("silent connections are closed, oldest first, and a newcomer is served", async () => {
    const port = Number(new URL(server.url).port);
    const closed: number[] = [];
    for (const index of range(15)) {
      const socket = connect(port, "127.0.0.1")
        .on("close", () => closed.push(index))
        .resume();
      onTestFinished(() => void socket.destroy());
      await once(socket, "connect");
    }
    await until("five are closed", () => closed.length >= 5);
    expect(closed.toSorted()).toEqual(range(5));
    await server.admin.run(VIEWER);
  });

  test.skipIf(CITUS_URL)("a user who fills their share of the audit queue is refused alone", async () => {
    const [greedy, quiet] = [await server.user([READ_AND_WRITE]), await server.user([READ_AND_WRITE])];
    const unlock = await lockBucket(server, "dt_system_events");
    const query = `{ records(table: "logs", filter: { field: "${"x".repeat(4000)}", exists: true }) { __typename } }`;
    const outcomes = [];
    for (const _ of range(60)) outcomes.push((await greedy.send(query)).errors?.[0].extensions.limit);
    expect([outcomes[0], outcomes[15]]).toEqual([undefined, "auditQueueBytes"]);
    await quiet.run(query);
    await unlock();
    await until("the queue has been written", async () => (await greedy.send(query)).status === 200);
  });
});
