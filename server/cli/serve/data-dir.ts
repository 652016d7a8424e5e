import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { clusterPath, DEMO_MARKER_FILE } from "../../store/postgres/embedded/folder.js";

export function defaultDataDir(name: "pail" | "pail-demo" = "pail"): string {
  // When Pail runs as root, PostgreSQL runs as another user, who cannot enter /root.
  if (process.getuid?.() === 0) return join("/var/lib", name);
  if (process.platform === "darwin") return join(homedir(), "Library/Application Support", name);
  return join(process.env.XDG_DATA_HOME || join(homedir(), ".local/share"), name);
}

/**
 * Marks a new data folder as the demo's, or throws if the folder is of the wrong kind. This keeps the demo's users and
 * tokens out of real data, and real data out of the demo.
 */
export function claimDataDir(dataDir: string, demo: boolean): void {
  const markerFile = join(dataDir, DEMO_MARKER_FILE);
  if (existsSync(markerFile) === demo) return;
  if (!demo) throw new Error(`The data folder ${dataDir} holds the demo. Add --demo, or choose another folder.`);
  if (existsSync(clusterPath(dataDir))) {
    throw new Error(`The data folder ${dataDir} holds real data. Give the demo a folder of its own.`);
  }
  mkdirSync(dataDir, { recursive: true });
  writeFileSync(markerFile, "This folder belongs to `pail serve --demo`. Delete the whole folder to start afresh.\n");
}
