/** How backup, restore and admin-token reach the database that `pail serve` uses, whether or not that runs. */
import { existsSync } from "node:fs";
import type { Command } from "commander";
import { readSetting } from "../../app/settings/read-settings.js";
import { SETTINGS } from "../../app/settings/settings.js";
import { clusterUrl } from "../../store/postgres/embedded/cluster.js";
import { type Embedded, startEmbedded } from "../../store/postgres/embedded/embedded.js";
import { clusterIn } from "../../store/postgres/embedded/folder.js";
import { FolderInUse } from "../../store/postgres/embedded/lock.js";
import { findPostmaster } from "../../store/postgres/embedded/postmaster.js";
import { defaultDataDir } from "./data-dir.js";

export type Place = { databaseUrl: string } | { dataDir: string };

export function findPlace(command: Command): Place {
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

export function requireData(place: Place): void {
  if ("dataDir" in place && !existsSync(clusterIn(place.dataDir))) {
    throw new Error(`There is no Pail data in ${place.dataDir}. Name the folder with --data-dir, or set DATABASE_URL.`);
  }
}

async function reachEmbedded(dataDir: string): Promise<Embedded> {
  try {
    return await startEmbedded({ dataDir });
  } catch (error) {
    const running = error instanceof FolderInUse ? findPostmaster(clusterIn(dataDir)) : undefined;
    if (!running?.ready) throw error;
    return { url: clusterUrl(clusterIn(dataDir), running.socketDir), stop: async () => {} };
  }
}

export async function withDatabase<T>(place: Place, work: (url: string) => Promise<T>): Promise<T> {
  // Unlike death by a signal, an exit stops the PostgreSQL that was started for this, and removes drafts.
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => process.exit(1));
  if ("databaseUrl" in place) return work(place.databaseUrl);
  const embedded = await reachEmbedded(place.dataDir);
  return work(embedded.url).finally(embedded.stop);
}
