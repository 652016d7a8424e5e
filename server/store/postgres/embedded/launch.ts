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
import { giveTo } from "./account.js";
import { ENVIRONMENT, PORT } from "./cluster.js";
import type { DataFolder } from "./folder.js";
import { fitsSockets } from "./lock.js";
import { findPostmaster } from "./postmaster.js";

const { O_WRONLY, O_CREAT, O_APPEND, O_NOFOLLOW } = constants;
const MAX_LOG_BYTES = 8 * 2 ** 20;
const WAL_FILE_BYTES = 16 * 2 ** 20;
const LINGERING = /still in use|lock file .* already exists/;

/** The socket lies in the cluster's private folder, or in one under /tmp when that path is too long for a socket. */
export function makeSocketDir(folder: DataFolder): string {
  if (fitsSockets(folder.cluster)) return folder.cluster;
  const socketDir = mkdtempSync("/tmp/pail-");
  giveTo(folder.account, socketDir);
  return socketDir;
}

export function removeSocketDir(socketDir: string): void {
  if (/^\/tmp\/pail-\w{6}$/.test(socketDir)) rmSync(socketDir, { recursive: true, force: true });
}

/** Resolves once PostgreSQL is ready, or with the reason why it ended. Recovery takes as long as it takes. */
async function attempt(folder: DataFolder, binaries: string, socketDir: string): Promise<string | undefined> {
  // PostgreSQL takes any process with the recorded id for itself. Its shared memory still keeps a second server out.
  rmSync(join(folder.cluster, "postmaster.pid"), { force: true });
  rmSync(join(socketDir, `.s.PGSQL.${PORT}.lock`), { force: true });

  const logFile = join(folder.path, "postgres.log");
  if (existsSync(logFile) && statSync(logFile).size > MAX_LOG_BYTES) renameSync(logFile, `${logFile}.old`);
  const log = openSync(logFile, O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW, 0o600);
  giveTo(folder.account, logFile);
  const logStart = statSync(logFile).size;
  const options = ["-D", folder.cluster, "-k", `"${socketDir.replaceAll('"', '""')}"`];
  // Detached, so that Ctrl-C reaches only Pail, which still needs the database while it drains.
  const child = spawn(join(binaries, "postgres"), options, {
    ...folder.account,
    cwd: "/",
    env: ENVIRONMENT,
    detached: true,
    stdio: ["ignore", log, log],
  });
  closeSync(log);
  child.unref();

  let ending: string | undefined;
  child.on("error", (error) => (ending = error.message));
  child.on("exit", (code, signal) => (ending = `it ended with ${signal ?? `status ${code}`}`));
  while (ending === undefined) {
    if (findPostmaster(folder.cluster)?.ready) return undefined;
    await sleep(10);
  }
  const written = readFileSync(logFile).subarray(logStart).toString();
  return /(?:FATAL|PANIC): +(.*)/.exec(written)?.[1] ?? (written.trim().split("\n").at(-1) || ending);
}

/** Leaves a server running and ready on the cluster: the one that is there, or a new one. */
export async function ensureRunning(folder: DataFolder, binaries: string, socketDir: string): Promise<void> {
  // The processes of a killed server take a moment to notice, and keep a new one out until then.
  const patience = Date.now() + 60_000;
  for (; ; await sleep(100)) {
    const running = findPostmaster(folder.cluster);
    if (running?.ready) return;
    if (running) continue;
    const failure = await attempt(folder, binaries, socketDir);
    if (failure === undefined) return;
    if (!LINGERING.test(failure) || Date.now() > patience) {
      // On a full disk PostgreSQL cannot even log that it is full.
      const { bavail, bsize } = statfsSync(folder.cluster);
      if (bavail * bsize < WAL_FILE_BYTES) {
        throw new Error(`PostgreSQL did not start, and the disk that holds ${folder.path} is full. Free some space.`);
      }
      throw new Error(`PostgreSQL did not start: ${failure}. Its log is ${join(folder.path, "postgres.log")}.`);
    }
  }
}
