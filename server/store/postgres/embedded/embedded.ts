/** Runs a private PostgreSQL on a data folder, for installations that have no database of their own. */
import { setTimeout as sleep } from "node:timers/promises";
import { bundledMajorVersion, provideBinaries } from "./binaries.js";
import { clusterUrl, ensureCluster } from "./cluster.js";
import { writeConfiguration } from "./configuration.js";
import { type DataFolder, openFolder, removeUnfinished } from "./folder.js";
import { ensureRunning, makeSocketDir, removeSocketDir } from "./launch.js";
import { lockFolder } from "./lock.js";
import { checkMajorVersion } from "./major-version.js";
import { findPostmaster, hasEnded, signalPostmaster, stopPostmaster } from "./postmaster.js";

export interface EmbeddedOptions {
  readonly dataDir: string;
  /** How many connections Pail may hold at once. */
  readonly connections?: number;
  /** False turns fsync off, for data that need not survive a power failure. */
  readonly durable?: boolean;
  /** Called with a message when PostgreSQL has stopped unexpectedly, and when restarting it fails. */
  readonly onTrouble?: (message: string) => void;
}

export interface Embedded {
  readonly url: string;
  stop(): Promise<void>;
}

/**
 * Restarts PostgreSQL whenever it stops, and returns a function that ends the supervision. It polls, because a server
 * that an earlier Pail started is not a child of this process.
 */
function supervise(
  folder: DataFolder,
  restart: () => Promise<void>,
  report: (message: string) => void,
): Embedded["stop"] {
  const ended = new AbortController();
  const pause = (ms: number): Promise<boolean> =>
    sleep(ms, true, { ref: false, signal: ended.signal }).catch(() => false);
  async function watch(): Promise<void> {
    let pid: number | undefined;
    for (let wait = 500; await pause(wait); ) {
      try {
        wait = 500;
        // Without /proc, finding the server takes a child process, so a known server is only checked for being alive.
        if (pid !== undefined && !hasEnded(pid)) continue;
        pid = findPostmaster(folder.cluster)?.pid;
        if (pid !== undefined) continue;
        report("PostgreSQL has stopped. Starting it again.");
        await restart();
      } catch (error) {
        report((error as Error).message);
        wait = 3000;
      }
    }
  }
  const watching = watch();
  return () => {
    ended.abort();
    return watching;
  };
}

/** Starts PostgreSQL, creating the database if there is none, and keeps it running until `stop` is called. */
export async function startEmbedded(options: EmbeddedOptions): Promise<Embedded> {
  const { dataDir, connections = 0, durable = true, onTrouble = () => {} } = options;
  if (process.platform === "win32") {
    throw new Error("The embedded PostgreSQL needs Linux or macOS. Set DATABASE_URL, or run Pail in WSL.");
  }
  const folder = openFolder(dataDir, durable);
  const unlock = await lockFolder(folder.path);
  try {
    removeUnfinished(folder);
    const binaries = await provideBinaries(folder);
    await ensureCluster(folder, binaries);
    checkMajorVersion(folder, bundledMajorVersion());
    // A killed Pail leaves its PostgreSQL running. That server is reused, unless its settings or binaries differ.
    const socketDir = findPostmaster(folder.cluster)?.socketDir || makeSocketDir(folder);
    if (await writeConfiguration(folder, binaries, connections)) await stopPostmaster(folder.cluster);
    const url = clusterUrl(folder.cluster, socketDir);
    const start = (): Promise<void> => ensureRunning(folder, binaries, socketDir);
    await start();

    // An exit handler cannot wait for PostgreSQL to stop, but it can still send the signal.
    const onExit = (): void => void signalPostmaster(folder.cluster, "SIGINT");
    process.on("exit", onExit);
    const stopWatching = supervise(folder, start, onTrouble);
    let stopping: Promise<void> | undefined;
    const stop = async (): Promise<void> => {
      await stopWatching();
      await stopPostmaster(folder.cluster);
      process.off("exit", onExit);
      removeSocketDir(socketDir);
    };
    return { url, stop: () => (stopping ??= stop().finally(unlock)) };
  } catch (error) {
    unlock();
    throw error;
  }
}
