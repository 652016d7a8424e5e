import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, afterEach, beforeAll, describe, expect, it } from "vitest";
import { distribute } from "../../server/store/postgres/citus/distribute.js";
import { CITUS_URL, createCitusDatabase } from "../support/citus.js";
import { runSql } from "../support/database.js";
import { until } from "../support/process.js";
import { startTestServer, type TestServer } from "../support/server.js";
import { countOf, logs, tailed } from "./records.js";
import { startRelay } from "./relay.js";

const INGEST = `mutation($records: [JSON!]!) { ingest(table: "logs", records: $records, idempotencyKey: "once") { accepted } }`;

describe.skipIf(!CITUS_URL)("a lost worker", () => {
  let database: Awaited<ReturnType<typeof createCitusDatabase>>;
  let relay: Awaited<ReturnType<typeof startRelay>>;
  let server: TestServer;
  beforeAll(async () => {
    database = await createCitusDatabase();
    relay = await startRelay(database.workers[1]!);
    server = await startTestServer({ databaseUrl: database.url });
    await distribute(database.url, { workers: [database.workers[0]!, relay.address], shards: 4 });
    await server.bucket("kept");
    await server.admin.ingest("logs", logs(600), "kept");
  });
  afterAll(async () => {
    await server?.close();
    relay?.close();
    await database?.drop();
  });

  async function restore() {
    relay.restore();
    await runSql(database.url, "SELECT recover_prepared_transactions()");
    expect(await countOf(server.admin, `buckets: ["kept"]`)).toBe(600);
  }
  afterEach(restore);

  it.each([
    `{ records(table: "logs") { nodes { id } } }`,
    `{ records(table: "logs", search: "line") { nodes { id } } }`,
    `{ records(table: "logs") { totalCount } }`,
    `{ summarize(table: "logs", by: ["dt.security_context"]) { rows { count } } }`,
    `{ fields(table: "logs") { name } }`,
    `{ bucket(name: "kept") { sizeBytes } }`,
    `mutation { deleteRecords(table: "logs", filter: { field: "n", gte: 0 }) { __typename } }`,
    `mutation { truncateBucket(name: "kept") { name } }`,
    `mutation { deleteBucket(name: "kept") }`,
    `mutation { createBucket(input: { name: "never", table: "logs" }) { name } }`,
  ])("fails %s", async (query) => {
    relay.lose();
    // The first may meet a connection that broke, and the second one that cannot be made.
    for (const _ of [1, 2]) {
      const { data, errors } = await server.admin.send(query);
      expect(errors?.[0].extensions.code).toBe("UNAVAILABLE");
      expect(data?.bucket?.sizeBytes ?? data?.records ?? data?.summarize ?? data?.fields).toBeUndefined();
    }
  });

  it("fails a query that it had begun", async () => {
    const asked = relay.withhold("count(*)");
    const answer = server.admin.send(`{ records(table: "logs") { totalCount } }`);
    await asked;
    relay.lose();
    expect(await answer).toMatchObject({ data: null, errors: [{ extensions: { code: "UNAVAILABLE" } }] });
  });

  it("stores no part of a write, and all of its retry", async () => {
    const variables = { records: logs(200) };
    relay.lose();
    for (const _ of [1, 2])
      expect(await server.admin.refusal(INGEST, variables)).toMatchObject({ code: "UNAVAILABLE" });
    await restore();
    expect(await countOf(server.admin)).toBe(600);
    for (const _ of [1, 2]) await server.admin.run(INGEST, variables);
    expect(await countOf(server.admin)).toBe(800);
  });

  it("holds a tail back until a worker that missed a commit has made it", async () => {
    const tail = await server.admin.subscribe(`subscription { tail(table: "spans") { fields } }`);
    void relay.withhold("COMMIT PREPARED");
    const writing = server.admin.ingest("spans", logs(200));
    await until(
      "the coordinator has committed",
      async () => (await runSql(database.url, "SELECT FROM ingest_batches WHERE table_name = 'spans'")).length,
    );
    // Long enough for several of the tail's polls.
    await sleep(1500);
    expect(tail.results).toEqual([]);
    relay.restore();
    expect(await writing).toBe(200);
    await until("the tail has every record", () => tailed(tail).length >= 200);
    expect(tailed(tail)).toEqual(logs(200).map(({ n }) => n));
    tail.close();
  });

  it("ends a tail, and shows it no part, when it is lost in the middle of a commit", async () => {
    const tail = await server.admin.subscribe(`subscription { tail(table: "events") { fields } }`);
    void relay.withhold("COMMIT PREPARED");
    const writing = server.admin.ingest("events", logs(200));
    await until(
      "the coordinator has committed",
      async () => (await runSql(database.url, "SELECT FROM ingest_batches WHERE table_name = 'events'")).length,
    );
    relay.lose();
    expect(await writing).toBe(200);
    await tail.ended;
    expect(tail.results).toMatchObject([{ errors: [{ extensions: { code: "UNAVAILABLE" } }] }]);
    await restore();
    expect(await server.admin.fields("events")).toHaveLength(200);
  });
});
