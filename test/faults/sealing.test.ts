/** Kills the real processes at each step of a seal, a rewrite and a merge. */
import { join } from "node:path";
import { expect, test } from "vitest";
import { runSql } from "../support/database.js";
import { scratchFolder, until } from "../support/process.js";
import { countBatches, kill9, postgresIn, sendBatch, serve, whole } from "./rig.js";

const SEAL = 'mutation { sealBucket(name: "kept") { name } }';
const DELETE = 'mutation { deleteRecords(table: "logs", filter: { field: "line", lt: 50 }) { count } }';

/** The file is built before the first of these steps, and the commit follows the last. */
const steps = (oldTable: string) => [`DELETE ON ${oldTable}`, "INSERT ON segments", "INSERT ON segment_chunks"];

/** A merge has no request, because the background job makes it. That job starts five seconds after the server. */
const KILLS = [
  ...steps("records").map((step) => ({ request: SEAL, step })),
  ...steps("segments").map((step) => ({ request: DELETE, step })),
  ...steps("segments").map((step) => ({ request: undefined, step })),
];

const STALLED_STATEMENTS = "SELECT query FROM pg_stat_activity WHERE wait_event = 'PgSleep'";
const isAt = (step: string) => (statement: any) =>
  new RegExp(`^${step.replace(" ON ", " (FROM|INTO) ")}(_\\d+)? `).test(statement.query);

test("kill -9 of the server and PostgreSQL at each step of a seal, a rewrite and a merge loses nothing", {
  timeout: 300_000,
}, async () => {
  const dataDir = join(scratchFolder(), "data");
  const start = (isMergeNext: boolean) => serve(["--data-dir", dataDir, "--sealing", isMergeNext ? "on" : "off"]);
  const sql = (text: string) => runSql(postgresIn(dataDir).url, text);
  let server = await start(false);
  await server.bucket("kept");
  for (const batch of [0, 1, 2, 3]) {
    await sendBatch(server.admin, batch);
    await server.admin.run(SEAL);
  }
  await sendBatch(server.admin, 4);

  // Every step has a trigger from the start. It stalls only while its table and operation are listed in `stalling`.
  await sql(`CREATE TABLE stalling (step text);
    CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      WHILE EXISTS (SELECT FROM stalling WHERE step = TG_ARGV[0]) LOOP PERFORM pg_sleep(0.02); END LOOP;
      RETURN NULL; END $$`);
  for (const [index, step] of [...new Set(KILLS.map(({ step }) => step))].entries())
    await sql(`CREATE TRIGGER stall_${index} AFTER ${step} FOR EACH ROW EXECUTE FUNCTION stall('${step}')`);

  for (const [index, { request, step }] of KILLS.entries()) {
    const { url, pid } = postgresIn(dataDir);
    await sql(`INSERT INTO stalling VALUES ('${step}'); DELETE FROM stalling WHERE step <> '${step}'`);
    if (request) server.admin.send(request).catch(() => {});
    await until(`the step ${step} is reached`, async () => (await runSql(url, STALLED_STATEMENTS)).some(isAt(step)));
    await kill9("both", server, pid);
    server = await start(!KILLS[index + 1]?.request);
    expect(await countBatches(server.admin), step).toEqual(whole([0, 1, 2, 3, 4]));
  }

  await sql("DELETE FROM stalling");
  await until("the segments are merged", async () => (await sql("SELECT FROM segments")).length === 1);
  expect(await countBatches(server.admin)).toEqual(whole([0, 1, 2, 3, 4]));
});
