import { spawn } from "node:child_process";
import {
  closeSync,
  constants,
  existsSync,
  mkdtempSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  statfsSync,
  statSync,
} from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { chownToAccount } from "./account.js";
import { PORT, POSTGRES_ENV } from "./cluster.js";
import type { DataFolder } from "./folder.js";
import { isShortEnoughForSocket } from "./lock.js";
import { findPostmaster } from "./postmaster.js";

const { O_WRONLY, O_CREAT, O_APPEND, O_NOFOLLOW } = constants;
const MAX_LOG_BYTES = 8 * 2 ** 20;
const WAL_FILE_BYTES = 16 * 2 ** 20;
const OLD_SERVER_REMAINS = /still in use|lock file .* already exists/;

/** Chooses where PostgreSQL's socket goes: in the cluster's private folder, or under /tmp if that path is too long. */
export function makeSocketDir(folder: DataFolder): string {
  if (isShortEnoughForSocket(folder.cluster)) return folder.cluster;
  const socketDir = mkdtempSync("/tmp/pail-");
  chownToAccount(folder.account, socketDir);
  return socketDir;
}

export function removeSocketDir(socketDir: string): void {
  if (/^\/tmp\/pail-\w{6}$/.test(socketDir)) rmSync(socketDir, { recursive: true, force: true });
}

/**
 * Starts PostgreSQL. Resolves with undefined once it is ready, or with the reason if it exits. There is no time limit,
 * because crash recovery can take long.
 */
async function spawnPostgres(folder: DataFolder, binaries: string, socketDir: string): Promise<string | undefined> {
  // Stale lock files are removed, because PostgreSQL mistakes any process with the recorded id for a running server.
  // Its shared memory still prevents a second server from starting.
  rmSync(join(folder.cluster, "postmaster.pid"), { force: true });
  rmSync(join(socketDir, `.s.PGSQL.${PORT}.lock`), { force: true });

  const logFile = join(folder.path, "postgres.log");
  if (existsSync(logFile) && statSync(logFile).size > MAX_LOG_BYTES) renameSync(logFile, `${logFile}.old`);
  const log = openSync(logFile, O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW, 0o600);
  chownToAccount(folder.account, logFile);
  const logStart = statSync(logFile).size;
  const options = ["-D", folder.cluster, "-k", `"${socketDir.replaceAll('"', '""')}"`];
  // The process is detached so that Ctrl-C reaches only Pail, which needs the database to finish its requests.
  const child = spawn(join(binaries, "postgres"), options, {
    ...folder.account,
    cwd: "/",
    env: POSTGRES_ENV,
    detached: true,
    stdio: ["ignore", log, log],
  });
  closeSync(log);
  child.unref();

  let exitReason: string | undefined;
  child.on("error", (error) => (exitReason = error.message));
  child.on("exit", (code, signal) => (exitReason = `it ended with ${signal ?? `status ${code}`}`));
  while (exitReason === undefined) {
    if (findPostmaster(folder.cluster)?.ready) return undefined;
    await sleep(10);
  }
  const written = readFileSync(logFile).subarray(logStart).toString();
  return /(?:FATAL|PANIC): +(.*)/.exec(written)?.[1] ?? (written.trim().split("\n").at(-1) || exitReason);
}

/** Waits until a server is ready on the cluster, and starts one if none is running. */
export async function ensureRunning(folder: DataFolder, binaries: string, socketDir: string): Promise<void> {
  // The child processes of a killed server take a moment to exit, and a new server cannot start until they have.
  const deadline = Date.now() + 60_000;
  for (; ; await sleep(100)) {
    const running = findPostmaster(folder.cluster);
    if (running?.ready) return;
    if (running) continue;
    const failure = await spawnPostgres(folder, binaries, socketDir);
    if (failure === undefined) return;
    if (!OLD_SERVER_REMAINS.test(failure) || Date.now() > deadline) {
      // On a full disk PostgreSQL cannot even log that it is full.
      const { bavail, bsize } = statfsSync(folder.cluster);
      if (bavail * bsize < WAL_FILE_BYTES) {
        throw new Error(`PostgreSQL did not start, and the disk that holds ${folder.path} is full. Free some space.`);
      }
      throw new Error(`PostgreSQL did not start: ${failure}. Its log is ${join(folder.path, "postgres.log")}.`);
    }
  }
}
