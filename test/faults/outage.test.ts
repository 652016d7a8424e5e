import { spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdirSync, rmSync, statfsSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startEmbedded } from "../../server/store/postgres/embedded/embedded.js";
import { descendantsOf, runPail, scratchFolder, until } from "../support/process.js";
import { countBatches, postgresIn, READ_LOGS, readiness, sendBatch, serve, signalAll, whole } from "./rig.js";

const becomesReady = (url: string) => until("it is ready", async () => (await readiness(url)) === 200);

test("while the database is away or hangs, all is UNAVAILABLE, and then it recovers with no restart", async () => {
  const dataDir = join(scratchFolder(), "data");
  let postgres = await startEmbedded({ dataDir, durable: false });
  onTestFinished(() => postgres.stop());
  const server = await serve([], { DATABASE_URL: postgres.url });
  await server.bucket("kept");
  const stranger = await server.user();
  await sendBatch(server.admin, 0);
  // So that the administrator's access is cached.
  await server.admin.run(READ_LOGS);

  async function expectOutage() {
    const [ready, health, write, ...refusals] = await Promise.all([
      readiness(server.url),
      fetch(`${server.url}/health`),
      sendBatch(server.admin, 1),
      server.admin.refusal(READ_LOGS),
      server.admin.refusal('mutation { deleteBucket(name: "kept") }'),
      stranger.refusal(READ_LOGS),
    ]);
    expect([ready, health.status]).toEqual([503, 200]);
    expect(write).toMatch(/^UNAVAILABLE/);
    expect(refusals.map((refusal) => refusal.code)).toEqual(["UNAVAILABLE", "UNAVAILABLE", "UNAVAILABLE"]);
  }

  await postgres.stop();
  await expectOutage();
  postgres = await startEmbedded({ dataDir, durable: false });
  await becomesReady(server.url);
  expect(await countBatches(server.admin)).toEqual(whole([0]));

  const { pid } = postgresIn(dataDir);
  signalAll([pid], "SIGSTOP");
  const frozen = [pid, ...descendantsOf(pid)];
  signalAll(frozen, "SIGSTOP");
  await expectOutage().finally(() => signalAll(frozen, "SIGCONT"));
  await becomesReady(server.url);
  expect(await sendBatch(server.admin, 1)).toBe("stored");
  expect(await countBatches(server.admin)).toEqual(whole([0, 1]));
  expect(await stranger.refusal(READ_LOGS)).toMatchObject({ code: "FORBIDDEN" });
  expect(server.stderr).not.toContain(new URL(postgres.url).password);
}, 120_000);

test("a full disk gives a clear error, loses nothing, and passes once there is room", async ({ skip }) => {
  const disk = join(scratchFolder(), "disk");
  mkdirSync(disk);
  skip(spawnSync("mount", ["-t", "tmpfs", "-o", "size=200m,mode=755", "tmpfs", disk]).status !== 0, "cannot mount");
  onTestFinished(() => void spawnSync("umount", ["--lazy", disk]));
  const args = ["--data-dir", join(disk, "data")];
  const server = await serve(args);
  await server.bucket("kept");
  const ballast = join(disk, "ballast");
  function leaveFree(bytes: number) {
    const { bavail, bsize } = statfsSync(disk);
    expect(spawnSync("fallocate", ["--length", String(bavail * bsize - bytes), ballast]).status).toBe(0);
  }

  leaveFree(2 ** 20);
  const padding = randomBytes(500).toString("hex");
  const batches = [];
  let outcome;
  do outcome = await sendBatch(server.admin, batches.push(batches.length) - 1, "kept", padding);
  while (outcome === "stored" && batches.length < 50);
  expect(outcome).toMatch(/^UNAVAILABLE: .*disk is full/);
  expect(await countBatches(server.admin)).toEqual(whole(batches.slice(0, -1)));

  rmSync(ballast);
  for (const batch of batches) expect(await sendBatch(server.admin, batch, "kept", padding)).toBe("stored");
  expect(await countBatches(server.admin)).toEqual(whole(batches));

  await server.kill("SIGTERM");
  leaveFree(0);
  const refused = await runPail(["serve", "--port", "0", ...args]);
  expect(refused).toMatchObject({ status: 1, stderr: expect.stringMatching(/^pail: .*disk .* is full.*\n$/) });
  rmSync(ballast);
  expect(await countBatches((await serve(args)).admin)).toEqual(whole(batches));
}, 120_000);
