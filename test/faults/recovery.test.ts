import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { runSql } from "../support/database.js";
import { runPail, scratchFolder, until } from "../support/process.js";
import { clientFor, startTestServer } from "../support/server.js";
import { countBatches, emptyDatabase, READ_LOGS, sendBatch, serve, whole } from "./rig.js";

const EVERYTHING = `{
  buckets { name retentionDays version } policies { id name statements }
  records(table: "events", first: 1000) { nodes { id timestamp bucket fields } }
  entities(view: "dt.entity.host") { nodes { id name fields } } }`;

const failure = (text: string) => ({ status: 1, stderr: expect.stringContaining(text) });

test("a backup taken under writes restores to a new folder, and moves to an external database", async () => {
  const folder = scratchFolder();
  const [file, dataDir, restoredDir] = ["pail.backup", "data", "restored"].map((name) => join(folder, name));
  const server = await serve(["--data-dir", dataDir]);
  for (const name of ["kept", "deleted"]) await server.bucket(name);
  await server.admin.run('mutation { deleteBucket(name: "deleted") }');
  const awkward = ["\\.", "a\n\\.\nb", "tab\t\\N\r😀", "long ".repeat(200_000)];
  await server.admin.ingest(
    "events",
    awkward.map((content) => ({ content, "dt.security_context": content[0] })),
  );
  await server.admin.run(
    'mutation { upsertEntities(view: "dt.entity.host", entities: [{ id: "\\\\.", name: "" }]) { accepted } }',
  );
  const narrow = await server.user([
    'ALLOW storage:buckets:read; ALLOW storage:events:read WHERE storage:dt.security_context = "t";',
  ]);
  const before = await server.admin.run(EVERYTHING);

  let next = 0;
  let writing = true;
  const writer = (async () => {
    while (writing && next < 200) expect(await sendBatch(server.admin, next++)).toBe("stored");
  })();
  const acknowledged = await until("some batches are stored", () => next > 3 && next - 1);
  expect(await runPail(["backup", file, "--data-dir", dataDir])).toMatchObject({ status: 0, stdout: "" });
  writing = false;
  await writer;
  expect(statSync(file).mode & 0o777).toBe(0o600);
  expect(await runPail(["backup", file, "--data-dir", dataDir])).toMatchObject(failure("--force"));
  expect(await runPail(["restore", file, "--data-dir", dataDir])).toMatchObject(failure("already holds"));
  await server.kill("SIGTERM");

  async function expectRestored({ url, admin }) {
    expect(await admin.run(EVERYTHING)).toEqual(before);
    expect((await clientFor(url, narrow.token).fields("events")).map((fields) => fields.content)).toEqual([awkward[2]]);
    const stored = await countBatches(admin);
    expect(stored).toEqual(whole(Object.keys(stored).keys()));
    expect(Object.keys(stored).length).toBeGreaterThanOrEqual(acknowledged);
    await sendBatch(admin, 0);
    expect(await countBatches(admin)).toEqual(stored);
  }

  expect(await runPail(["restore", file, "--data-dir", restoredDir])).toMatchObject({ status: 0 });
  const restored = await serve(["--data-dir", restoredDir]);
  await expectRestored(restored);
  await restored.kill("SIGTERM");

  const env = { DATABASE_URL: await emptyDatabase() };
  expect(await runPail(["backup", file, "--force", "--data-dir", restoredDir])).toMatchObject({ status: 0 });
  expect(existsSync(join(restoredDir, "postgres/postmaster.pid"))).toBe(false);
  expect(await runPail(["restore", "-"], { env, input: readFileSync(file) })).toMatchObject({ status: 0 });
  const moved = await serve([], env);
  await expectRestored(moved);
  await moved.bucket("newer");
  expect(await sendBatch(moved.admin, 0, "newer")).toBe("stored");
}, 180_000);

test("a damaged or newer backup restores nothing, and a failed backup keeps the last good one", async () => {
  const folder = scratchFolder();
  const file = join(folder, "pail.backup");
  const source = await startTestServer();
  await source.admin.ingest("logs", [{ content: "only line" }]);
  await runSql(source.databaseUrl, "CREATE TABLE of_another_program AS SELECT 1 AS n");
  await runPail(["backup", file], { env: { DATABASE_URL: source.databaseUrl } }).finally(source.close);
  const good = readFileSync(file);
  const text = gunzipSync(good).toString();

  const env = { DATABASE_URL: await emptyDatabase() };
  expect(await runPail(["backup", file, "--force"], { env })).toMatchObject(failure("no Pail data"));
  expect(readdirSync(folder)).toEqual(["pail.backup"]);
  expect(readFileSync(file)).toEqual(good);

  const wrongSum = Buffer.from(good);
  wrongSum[good.length - 6] ^= 1;
  for (const [input, message] of [
    [good.subarray(0, good.length - 40), "not a whole Pail backup"],
    [wrongSum, "not a whole Pail backup"],
    ["SELECT 1;\n", "not a whole Pail backup"],
    [gzipSync(text.slice(0, -3)), "ends early"],
    [gzipSync(text.replace('"only line"', "oops")), "The database refused the backup"],
    [gzipSync(text.replace("0001_initial", "9999_future")), "newer than this Pail"],
    [gzipSync(text.replace('"version":1', '"version":2')), "made by a newer Pail"],
  ] as const) {
    expect(await runPail(["restore", "-"], { env, input })).toMatchObject(failure(message));
    expect(
      await runSql(
        env.DATABASE_URL,
        "SELECT tablename FROM pg_tables WHERE schemaname IN ('public', current_schema())",
      ),
    ).toEqual([]);
  }
  expect(await runPail(["restore", file], { env })).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("of_another_program"),
  });
}, 120_000);

test("whoever holds the data folder replaces a lost admin token, with the server running or not", async () => {
  const dataDir = join(scratchFolder(), "data");
  const replace = (...args: string[]) => runPail(["admin-token", "--data-dir", dataDir, ...args]);
  expect(await replace()).toMatchObject(failure("There is no Pail data"));
  expect(existsSync(dataDir)).toBe(false);

  const server = await serve(["--data-dir", dataDir]);
  await server.admin.run(READ_LOGS);
  const renewed = clientFor(server.url, (await replace()).stdout.trim());
  expect(await server.admin.refusal(READ_LOGS)).toMatchObject({ code: "UNAUTHENTICATED" });
  const audited = await renewed.fields("dt.system.events", 'filter: { field: "user.name", equals: "pail:operator" }');
  expect(audited.map((event) => event["event.type"])).toEqual(["token.create", "token.create"]);
  await server.kill("SIGTERM");

  const { stdout } = await replace("--user", "on-call");
  const { url } = await serve(["--data-dir", dataDir]);
  await clientFor(url, stdout.trim()).run('mutation { createGroup(input: { name: "back" }) { id } }');
}, 120_000);

test("whoever holds the database replaces it too", async () => {
  const env = { DATABASE_URL: await emptyDatabase() };
  expect(await runPail(["admin-token"], { env })).toMatchObject(failure("Run pail serve"));
  expect(await runPail(["admin-token", "--data-dir", scratchFolder()], { env })).toMatchObject({ status: 2 });
  const { url } = await serve([], env);
  const { stdout } = await runPail(["admin-token"], { env });
  expect(await clientFor(url, stdout.trim()).run("{ viewer { name } }")).toEqual({ viewer: { name: "admin" } });
});
