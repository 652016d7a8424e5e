import { setTimeout as sleep } from "node:timers/promises";
import { provideBinaries } from "./binaries.js";
import { clusterUrl, ensureCluster } from "./cluster.js";
import { configure } from "./configuration.js";
import { type DataFolder, openFolder, removeUnfinished } from "./folder.js";
import { ensureRunning, makeSocketDir, removeSocketDir } from "./launch.js";
import { lockFolder } from "./lock.js";
import { findPostmaster, signalPostmaster, stopPostmaster } from "./postmaster.js";

export interface EmbeddedOptions {
  readonly dataDir: string;
  /** How many connections Pail may hold at once. */
  readonly connections?: number;
  /** False turns fsync off, for data that need not outlive a power cut. */
  readonly durable?: boolean;
  /** Hears that PostgreSQL died and is being started again, and why that failed. */
  readonly onTrouble?: (message: string) => void;
}

export interface Embedded {
  readonly url: string;
  stop(): Promise<void>;
}

/** Polls, since an adopted server is no child of this process. Returns what ends the watch. */
function supervise(
  folder: DataFolder,
  restart: () => Promise<void>,
  report: (message: string) => void,
): Embedded["stop"] {
  const ended = new AbortController();
  const pause = (ms: number): Promise<boolean> =>
    sleep(ms, true, { ref: false, signal: ended.signal }).catch(() => false);
  async function watch(): Promise<void> {
    for (let wait = 500; await pause(wait); ) {
      try {
        wait = 500;
        if (findPostmaster(folder.cluster)) continue;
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

/** Runs PostgreSQL on a data folder, making the database if there is none, and keeps it running until `stop`. */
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
    // A killed Pail leaves its server running. That one is adopted, unless it has other settings or binaries.
    const socketDir = findPostmaster(folder.cluster)?.socketDir || makeSocketDir(folder);
    if (await configure(folder, binaries, connections)) await stopPostmaster(folder.cluster);
    const url = clusterUrl(folder.cluster, socketDir);
    const start = (): Promise<void> => ensureRunning(folder, binaries, socketDir);
    await start();

    // An exit cannot wait, but it can still have PostgreSQL stop.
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
