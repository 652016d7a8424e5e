import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

/** PostgreSQL's main process, as its postmaster.pid describes it. */
export interface Postmaster {
  readonly pid: number;
  readonly socketDir: string;
  readonly ready: boolean;
}

const HAS_PROC = existsSync("/proc/self/cmdline");

/** Returns a process's arguments with spaces between them, or an empty string if there is no such process. */
function readCommandLine(pid: number): string {
  if (HAS_PROC) {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, "utf8").replaceAll("\0", " ");
    } catch {
      return "";
    }
  }
  // Without a UTF-8 locale, ps would garble the name of a folder that is not ASCII.
  const env = { PATH: "/usr/bin:/bin", LC_ALL: process.platform === "darwin" ? "en_US.UTF-8" : "C.UTF-8" };
  const { stdout, error } = spawnSync("ps", ["-ww", "-o", "args=", "-p", String(pid)], { encoding: "utf8", env });
  if (error) throw new Error(`Cannot run ps to find out whether PostgreSQL is running: ${error.message}.`);
  return stdout;
}

/** Checks the command line, because after a crash the id may belong to a zombie or another program. */
function isServerProcess(pid: number, cluster: string): boolean {
  return `${readCommandLine(pid).trim()} `.includes(`postgres -D ${cluster} `);
}

/** Checks the process's state, because a process loses its command line a moment before it has ended. */
export function hasEnded(pid: number): boolean {
  try {
    return HAS_PROC ? /\) [ZX] /.test(readFileSync(`/proc/${pid}/stat`, "utf8")) : !process.kill(pid, 0);
  } catch {
    return true;
  }
}

export function findPostmaster(cluster: string): Postmaster | undefined {
  try {
    const lines = readFileSync(join(cluster, "postmaster.pid"), "utf8").split("\n");
    const [pid, path = "", , , socketDir = "", , , status = ""] = lines;
    // A copy of a running cluster contains the original's postmaster.pid, so check which directory the file names.
    const [recorded, actual] = [statSync(path), statSync(cluster)];
    if (recorded.ino !== actual.ino || recorded.dev !== actual.dev || !isServerProcess(Number(pid), path))
      return undefined;
    return { pid: Number(pid), socketDir, ready: status.trim() === "ready" };
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return undefined;
    throw error;
  }
}

/** Signals the cluster's server and returns its process id, or undefined if none is running. */
export function signalPostmaster(cluster: string, signal: NodeJS.Signals): number | undefined {
  const pid = findPostmaster(cluster)?.pid;
  try {
    if (pid !== undefined) process.kill(pid, signal);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ESRCH") throw error;
  }
  return pid;
}

/** Requests a fast shutdown, and then an immediate one if that hangs. Neither loses committed data. */
export async function stopPostmaster(cluster: string): Promise<void> {
  for (const signal of ["SIGINT", "SIGQUIT"] as const) {
    const pid = signalPostmaster(cluster, signal);
    for (const deadline = Date.now() + 60_000; Date.now() < deadline; await sleep(10)) {
      if (pid === undefined || hasEnded(pid)) return;
    }
  }
  throw new Error(`The PostgreSQL in ${cluster} does not stop.`);
}
