import { execFile } from "node:child_process";
import { randomBytes } from "node:crypto";
import { existsSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { chownToAccount } from "./account.js";
import { fsyncFolder } from "./flush.js";
import { type DataFolder, UNFINISHED_PREFIX } from "./folder.js";

const PASSWORD_FILE = "pail-password";
export const PORT = 5432;

/**
 * PostgreSQL's whole environment, so that it inherits neither the user's locale and PG* variables nor Pail's secrets.
 */
export const POSTGRES_ENV = { PATH: "/usr/bin:/bin", LC_ALL: "C", TZ: "UTC" };

/**
 * Creates PostgreSQL's data directory if it is missing. The directory is built under a temporary name and then renamed,
 * so a start that is killed leaves no partial cluster.
 */
export async function ensureCluster(folder: DataFolder, binaries: string): Promise<void> {
  if (existsSync(folder.cluster)) return;
  const staging = mkdtempSync(join(folder.path, UNFINISHED_PREFIX));
  const [cluster, passwordFile] = [join(staging, "cluster"), join(staging, PASSWORD_FILE)];
  try {
    writeFileSync(passwordFile, randomBytes(24).toString("hex"), { mode: 0o600 });
    for (const path of [staging, passwordFile]) chownToAccount(folder.account, path);
    const options = [
      `--pgdata=${cluster}`,
      "--username=pail",
      `--pwfile=${passwordFile}`,
      "--auth=scram-sha-256",
      "--encoding=UTF8",
      // The built-in provider's sort order does not depend on the C library, so indexes survive a system upgrade.
      "--locale-provider=builtin",
      "--builtin-locale=C.UTF-8",
      "--locale=C",
      `--lc-ctype=${process.platform === "darwin" ? "en_US.UTF-8" : "C.UTF-8"}`,
      ...(folder.durable ? [] : ["--no-sync"]),
    ];
    await promisify(execFile)(join(binaries, "initdb"), options, { ...folder.account, cwd: "/", env: POSTGRES_ENV });
    renameSync(passwordFile, join(cluster, PASSWORD_FILE));
    await fsyncFolder(cluster, [PASSWORD_FILE]);
    renameSync(cluster, folder.cluster);
    await fsyncFolder(folder.path);
  } catch (error) {
    const { stderr, message } = error as Error & { stderr?: string };
    throw new Error(`Cannot make a database in ${folder.path}: ${stderr?.split("\n")[0] || message}`);
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
}

/** Returns a URL that spells out every part, so that `pg` takes nothing from PG* variables or from its defaults. */
export function clusterUrl(cluster: string, socketDir: string): string {
  const password = readFileSync(join(cluster, PASSWORD_FILE), "utf8");
  return `postgresql://pail:${password}@localhost:${PORT}/postgres?host=${encodeURIComponent(socketDir)}&sslmode=disable`;
}
