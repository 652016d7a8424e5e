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

/**
 * Checks the command line where /proc exists, because after a crash the id may belong to a zombie or another program.
 */
function isServerProcess(pid: number, cluster: string): boolean {
  try {
    if (HAS_PROC) return readFileSync(`/proc/${pid}/cmdline`, "utf8").includes(cluster);
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** Checks the process's state, because a process loses its command line a moment before it has ended. */
function hasEnded(pid: number): boolean {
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
