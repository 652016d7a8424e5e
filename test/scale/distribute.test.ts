import { describe, expect, it, onTestFinished } from "vitest";
import { CITUS_URL, createCitusDatabase } from "../support/citus.js";
import { createDatabase, runSql } from "../support/database.js";
import { runPail, until } from "../support/process.js";
import { startTestServer } from "../support/server.js";
import { countOf, logs, TEAM_A, tailed } from "./records.js";

const distribute = (url: string, ...args: string[]) => runPail(["distribute", ...args], { env: { DATABASE_URL: url } });

async function startUndistributed() {
  const database = await createCitusDatabase();
  onTestFinished(database.drop);
  const server = await startTestServer({ databaseUrl: database.url });
  onTestFinished(server.close);
  return { ...database, server, addresses: database.workers.map(({ host, port }) => `${host}:${port}`) };
}

describe("pail distribute", () => {
  it.each([
    [[], "--database-url or DATABASE_URL"],
    [["--database-url", "coordinator/pail"], "postgresql://"],
    [["--worker", "worker-1:70000"], "HOST:PORT"],
    [["--worker", "postgresql://worker-1"], "HOST:PORT"],
    [["--shards", "0"], "above 0"],
  ])("refuses the usage %j", async (args, message) => {
    expect(await runPail(["distribute", ...args])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(message),
    });
  });

  it("leaves a database without the extension alone", async () => {
    const { url, drop } = await createDatabase();
    onTestFinished(drop);
    expect(await distribute(url)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("CREATE EXTENSION citus"),
    });
    expect(await runSql(url, "SELECT FROM pg_tables WHERE schemaname IN ('public', current_schema())")).toEqual([]);
  });
});

describe.skipIf(!CITUS_URL)("pail distribute on Citus", () => {
  it("keeps the data under a server that reads, writes and tails meanwhile, and is safe to repeat", async () => {
    const { server, url, addresses } = await startUndistributed();
    const { admin } = server;
    await server.bucket("kept", { searchIndex: true });
    await admin.ingest("logs", logs(900), "kept");
    await until(
      "the search index is built",
      async () =>
        (await runSql(url, `SELECT FROM pg_index WHERE indisvalid AND indexrelid::regclass::text LIKE '%search_idx'`))
          .length,
    );
    const reader = await server.user([TEAM_A]);
    const query = `{ records(table: "logs", buckets: ["kept"], first: 1000) { nodes { id timestamp fields } pageInfo { endCursor } } }`;
    const before = [await admin.run(query), await reader.run(query)];
    expect(before.map(({ records }) => records.nodes.length)).toEqual([900, 300]);

    const tail = await admin.subscribe(`subscription { tail(table: "logs") { fields } }`);
    let written = 0;
    let running = true;
    const command = distribute(url, "--worker", addresses.join(",")).finally(() => (running = false));
    while (running) {
      written += await admin.ingest("logs", logs(10, written));
      expect(await countOf(admin)).toBe(900 + written);
    }
    const shares = addresses.map((address) => `  ${address}  4 shards\n`).join("");
    expect(await command).toMatchObject({
      status: 0,
      stderr: "",
      stdout: expect.stringContaining(`shards.\n${shares}`),
    });
    await until("the tail has every record", () => tailed(tail).length >= written);
    expect(tailed(tail).toSorted((left, right) => left - right)).toEqual(logs(written).map(({ n }) => n));

    const again = await distribute(url, "--worker", addresses.join(","));
    expect(again).toMatchObject({ status: 0, stdout: `The records are distributed already.\n${shares}` });
    expect([await admin.run(query), await reader.run(query)]).toEqual(before);
    expect(await countOf(admin)).toBe(900 + written);
    expect(await countOf(admin, `buckets: ["kept"], search: "LINE 899 of"`)).toBe(1);
    const [left] = await runSql(
      url,
      "SELECT sum(pg_relation_size(relid))::integer AS bytes FROM pg_partition_tree('records')",
    );
    expect(left.bytes).toBe(0);
  }, 180_000);

  it("names what is missing, and gives a later worker its share", async () => {
    const { server, url, addresses, workerUrls } = await startUndistributed();
    const [first, second] = addresses as [string, string];
    await server.admin.ingest("logs", logs(300));
    const reader = await server.user([TEAM_A]);
    const refused = (text: string) => ({ status: 1, stderr: expect.stringContaining(text) });

    expect(await distribute(url)).toMatchObject(refused("no workers"));
    await runSql(workerUrls[1]!, "DROP EXTENSION citus CASCADE");
    expect(await distribute(url, "--worker", second)).toMatchObject(refused(`Cannot add the worker ${second}`));
    await runSql(workerUrls[1]!, "CREATE EXTENSION citus");
    expect(await distribute(url, "--worker", first, "--shards", "64001")).toMatchObject(refused("Cannot distribute"));
    expect((await distribute(url, "--shards", "2")).stdout).toContain(`${first}  2 shards`);
    expect(await distribute(url, "--shards", "3")).toMatchObject(refused("2 shards already"));

    const grown = await distribute(url, "--worker", second);
    expect(grown).toMatchObject({
      status: 0,
      stdout: expect.stringContaining(`${first}  1 shard\n  ${second}  1 shard\n`),
    });
    expect([await countOf(server.admin), await countOf(reader)]).toEqual([300, 100]);
  }, 180_000);
});
