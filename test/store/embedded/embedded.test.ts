import { chmodSync, existsSync, mkdirSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { type EmbeddedOptions, startEmbedded } from "../../../server/store/postgres/embedded/embedded.js";
import { findPostmaster } from "../../../server/store/postgres/embedded/postmaster.js";
import { runSql } from "../../support/database.js";
import { isAlive, scratchFolder, until } from "../../support/process.js";

async function start(dataDir: string, options?: Partial<EmbeddedOptions>) {
  const postgres = await startEmbedded({ dataDir, durable: false, ...options });
  onTestFinished(postgres.stop);
  return postgres;
}

const show = async (url: string, name: string) => (await runSql(url, "SELECT current_setting($1) AS v", [name]))[0].v;

test("by default it is durable, UTF8 and private, and takes settings from local.conf", async () => {
  const dataDir = join(scratchFolder(), "data");
  const { url, stop } = await start(dataDir, { durable: undefined });
  expect(await show(url, "fsync")).toBe("on");
  expect(await show(url, "listen_addresses")).toBe("");
  expect(await runSql(url, "SELECT lower('ÄΩ'), length('😀')")).toEqual([{ lower: "äω", length: 1 }]);
  expect(statSync(join(dataDir, "postgres")).mode & 0o077).toBe(0);
  await expect(runSql(url.replace(/:\w+@/, ":wrong@"), "SELECT 1")).rejects.toThrow("password authentication failed");

  await stop();
  writeFileSync(join(dataDir, "postgres/local.conf"), "work_mem = 77MB\n");
  const again = await start(dataDir, { connections: 400 });
  expect(await show(again.url, "work_mem")).toBe("77MB");
  expect(Number(await show(again.url, "max_connections"))).toBeGreaterThan(400);
});

test.each([
  ["too long for a socket", "a-long-name-".repeat(12)],
  ["with odd characters", "my dätä, 100% 'a' & #b"],
])("a path %s works, and stopping leaves nothing behind", async (_, name) => {
  const dataDir = join(scratchFolder(), name);
  const first = await start(dataDir);
  await runSql(first.url, "CREATE TABLE kept AS SELECT 7 AS n");
  await expect(start(dataDir)).rejects.toThrow(`in use by another Pail (process ${process.pid})`);
  const { pid, socketDir } = findPostmaster(join(dataDir, "postgres"))!;
  await first.stop();
  expect(isAlive(pid)).toBe(false);
  expect(existsSync(socketDir)).toBe(socketDir.startsWith(dataDir));
  expect(readdirSync(dataDir).filter((entry) => !entry.startsWith("postgres"))).toEqual([]);
  expect(await runSql((await start(dataDir)).url, "TABLE kept")).toEqual([{ n: 7 }]);
});

test("of several that start on one folder together, one runs", async () => {
  const dataDir = join(scratchFolder(), "data");
  const results = await Promise.allSettled([1, 2, 3].map(() => start(dataDir)));
  expect(results.map((result) => result.status).sort()).toEqual(["fulfilled", "rejected", "rejected"]);
});

test("a postmaster.pid whose id now belongs to another program is no obstacle", async () => {
  const dataDir = join(scratchFolder(), "data");
  await (await start(dataDir)).stop();
  const cluster = join(dataDir, "postgres");
  writeFileSync(join(cluster, "postmaster.pid"), `${process.pid}\n${cluster}\n1\n5432\n${cluster}\n\n0 0\nready\n`);
  expect(await runSql((await start(dataDir)).url, "SELECT 1 AS n")).toEqual([{ n: 1 }]);
});

test("a PostgreSQL that dies is started again at the same URL", async () => {
  const dataDir = join(scratchFolder(), "a-long-name-".repeat(12));
  const troubles: string[] = [];
  const { url } = await start(dataDir, { onTrouble: (message) => troubles.push(message) });
  await runSql(url, "CREATE TABLE kept AS SELECT 7 AS n");
  process.kill(findPostmaster(join(dataDir, "postgres"))!.pid, "SIGKILL");
  expect(await until("it answers", () => runSql(url, "TABLE kept").catch(() => {}))).toEqual([{ n: 7 }]);
  expect(troubles).toEqual(["PostgreSQL has stopped. Starting it again."]);
});

test("a start that fails says why, and frees the folder", async () => {
  const dataDir = join(scratchFolder(), "data");
  await (await start(dataDir)).stop();
  writeFileSync(join(dataDir, "postgres/local.conf"), "work_mem = plenty\n");
  await expect(start(dataDir)).rejects.toThrow(/did not start: .*local\.conf" contains errors\. Its log is/);
  writeFileSync(join(dataDir, "postgres/local.conf"), "");
  await start(dataDir);
});

test.runIf(process.getuid?.() === 0)(
  "as root, a folder that PostgreSQL cannot enter is refused, not opened up",
  async () => {
    const home = join(scratchFolder(), "home");
    mkdirSync(home);
    chmodSync(home, 0o700);
    writeFileSync(join(home, "private.txt"), "");
    await expect(start(home)).rejects.toThrow("may not enter");
    await expect(start(join(home, "data"))).rejects.toThrow("may not enter");
    expect(statSync(home).mode & 0o777).toBe(0o700);
  },
);
