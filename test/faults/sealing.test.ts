/** test/store/segments/faults.test.ts ends the connection at every step. This kills the real processes at one step of each. */
import { join } from "node:path";
import { expect, test } from "vitest";
import { runSql } from "../support/database.js";
import { scratchFolder, until } from "../support/process.js";
import { countBatches, kill9, postgresIn, sendBatch, serve, stall, waitingFor, whole } from "./rig.js";

const SEAL = 'mutation { sealBucket(name: "kept") { name } }';
const DELETE = 'mutation { deleteRecords(table: "logs", filter: { field: "line", lt: 50 }) { count } }';

test("kill -9 of the server and PostgreSQL in a seal, a rewrite and a merge loses nothing", {
  timeout: 180_000,
}, async () => {
  const dataDir = join(scratchFolder(), "data");
  const start = (sealing: string) => serve(["--data-dir", dataDir, "--sealing", sealing]);
  let server = await start("off");
  await server.bucket("kept");
  for (const batch of [0, 1, 2, 3]) {
    await sendBatch(server.admin, batch);
    await server.admin.run(SEAL);
  }
  await sendBatch(server.admin, 4);
  await stall(postgresIn(dataDir).url, "INSERT ON segment_chunks");

  // The merge is made by the background job, so the server before it starts with sealing on.
  for (const [request, sealingAfterwards] of [
    [SEAL, "off"],
    [DELETE, "on"],
    [undefined, "on"],
  ] as const) {
    const postgres = postgresIn(dataDir);
    if (request) server.admin.send(request).catch(() => {});
    await waitingFor(postgres.url, "PgSleep");
    await kill9("both", server, postgres.pid);
    server = await start(sealingAfterwards);
    expect(await countBatches(server.admin)).toEqual(whole([0, 1, 2, 3, 4]));
  }

  const { url } = postgresIn(dataDir);
  await runSql(url, "DELETE FROM stalling");
  await until("the segments are merged", async () => (await runSql(url, "SELECT FROM segments")).length === 1);
  expect(await countBatches(server.admin)).toEqual(whole([0, 1, 2, 3, 4]));
});
