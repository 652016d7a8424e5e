/** The embedded PostgreSQL on a system without /proc, such as macOS, and on a folder of another major version. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { startEmbedded } from "../../../server/store/postgres/embedded/embedded.js";
import { findPostmaster, signalPostmaster } from "../../../server/store/postgres/embedded/postmaster.js";
import { scratchFolder } from "../../support/process.js";

vi.mock("node:fs", async (importOriginal) => {
  const fs = await importOriginal<typeof import("node:fs")>();
  return { ...fs, existsSync: (path: string) => !path.startsWith("/proc/") && fs.existsSync(path) };
});

test("without /proc, the server is recognised, and another program with its old process id is left alone", async () => {
  const dataDir = join(scratchFolder(), "my dätä");
  const cluster = join(dataDir, "postgres");
  const postgres = await startEmbedded({ dataDir, durable: false });
  onTestFinished(postgres.stop);
  expect(findPostmaster(cluster)).toMatchObject({ ready: true });
  await postgres.stop();

  const stranger = spawn(process.execPath, ["-e", "process.stdin.resume()", `${cluster}.log`]);
  onTestFinished(() => void stranger.kill());
  await once(stranger, "spawn");
  writeFileSync(join(cluster, "postmaster.pid"), `${stranger.pid}\n${cluster}\n1\n5432\n${cluster}\n\n0 0\nready\n`);
  expect(findPostmaster(cluster)).toBeUndefined();
  expect(signalPostmaster(cluster, "SIGINT")).toBeUndefined();
});

test("a data folder of another major version is refused with the steps to take, and is not changed", async () => {
  const dataDir = join(scratchFolder(), "data");
  mkdirSync(join(dataDir, "postgres"), { recursive: true });
  writeFileSync(join(dataDir, "postgres/PG_VERSION"), "17\n");
  await expect(startEmbedded({ dataDir, durable: false })).rejects.toThrow(
    /made by PostgreSQL 17, .* PostgreSQL 18 cannot open.*pail backup.*pail restore.*pail serve/s,
  );
  expect(readdirSync(join(dataDir, "postgres"))).toEqual(["PG_VERSION"]);
});
