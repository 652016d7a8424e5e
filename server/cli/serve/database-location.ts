/** Finds the database of `pail serve` for backup, restore and admin-token, whether or not the server is running. */
import { existsSync } from "node:fs";
import type { Command } from "commander";
import { readSetting } from "../../app/settings/read-settings.js";
import { SETTINGS } from "../../app/settings/settings.js";
import { clusterUrl } from "../../store/postgres/embedded/cluster.js";
import { type Embedded, startEmbedded } from "../../store/postgres/embedded/embedded.js";
import { clusterPath } from "../../store/postgres/embedded/folder.js";
import { FolderInUse } from "../../store/postgres/embedded/lock.js";
import { findPostmaster } from "../../store/postgres/embedded/postmaster.js";
import { defaultDataDir } from "./data-dir.js";

export type DatabaseLocation = { databaseUrl: string } | { dataDir: string };

/** Reads the location from `--data-dir` and the environment. A conflict between them is a usage error. */
export function findDatabaseLocation(command: Command): DatabaseLocation {
  const flag: string | undefined = command.opts().dataDir;
  try {
    const databaseUrl = readSetting(SETTINGS.databaseUrl, undefined, process.env);
    if (databaseUrl && flag !== undefined) throw new Error("Give either --data-dir or DATABASE_URL, not both.");
    if (databaseUrl) return { databaseUrl };
    return { dataDir: readSetting(SETTINGS.dataDir, flag, process.env) ?? defaultDataDir() };
  } catch (error) {
    return command.error(`error: ${(error as Error).message}`);
  }
}

export function requireExistingData(location: DatabaseLocation): void {
  if ("dataDir" in location && !existsSync(clusterPath(location.dataDir))) {
    throw new Error(
      `There is no Pail data in ${location.dataDir}. Name the folder with --data-dir, or set DATABASE_URL.`,
    );
  }
}

/** Starts the embedded PostgreSQL, or uses the one that a running server has already started in this folder. */
async function startOrAttachEmbedded(dataDir: string): Promise<Embedded> {
  try {
    return await startEmbedded({ dataDir });
  } catch (error) {
    const running = error instanceof FolderInUse ? findPostmaster(clusterPath(dataDir)) : undefined;
    if (!running?.ready) throw error;
    return { url: clusterUrl(clusterPath(dataDir), running.socketDir), stop: async () => {} };
  }
}

/** Runs `work` with the database's URL. If PostgreSQL had to be started for that, it is stopped afterwards. */
export async function withDatabase<T>(location: DatabaseLocation, work: (url: string) => Promise<T>): Promise<T> {
  // Being killed by a signal would skip the exit handlers, which stop that PostgreSQL and remove temporary files.
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => process.exit(1));
  if ("databaseUrl" in location) return work(location.databaseUrl);
  const embedded = await startOrAttachEmbedded(location.dataDir);
  return work(embedded.url).finally(embedded.stop);
}
