import { execFile } from "node:child_process";
import { randomBytes } from "node:crypto";
import { existsSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { giveTo } from "./account.js";
import { flush } from "./flush.js";
import { type DataFolder, UNFINISHED } from "./folder.js";

const PASSWORD_FILE = "pail-password";
export const PORT = 5432;

/** Neither the user's locale and PG* variables nor Pail's secrets reach PostgreSQL. */
export const ENVIRONMENT = { PATH: "/usr/bin:/bin", LC_ALL: "C", TZ: "UTC" };

/** Makes the database cluster under another name first, so that a start that is killed leaves no half of one. */
export async function ensureCluster(folder: DataFolder, binaries: string): Promise<void> {
  if (existsSync(folder.cluster)) return;
  const draft = mkdtempSync(join(folder.path, UNFINISHED));
  const [cluster, passwordFile] = [join(draft, "cluster"), join(draft, PASSWORD_FILE)];
  try {
    writeFileSync(passwordFile, randomBytes(24).toString("hex"), { mode: 0o600 });
    for (const path of [draft, passwordFile]) giveTo(folder.account, path);
    const options = [
      `--pgdata=${cluster}`,
      "--username=pail",
      `--pwfile=${passwordFile}`,
      "--auth=scram-sha-256",
      "--encoding=UTF8",
      // The built-in provider's order never changes with the system's C library, so indexes outlive an upgrade.
      "--locale-provider=builtin",
      "--builtin-locale=C.UTF-8",
      "--locale=C",
      `--lc-ctype=${process.platform === "darwin" ? "en_US.UTF-8" : "C.UTF-8"}`,
      ...(folder.durable ? [] : ["--no-sync"]),
    ];
    await promisify(execFile)(join(binaries, "initdb"), options, { ...folder.account, cwd: "/", env: ENVIRONMENT });
    renameSync(passwordFile, join(cluster, PASSWORD_FILE));
    await flush(cluster, [PASSWORD_FILE]);
    renameSync(cluster, folder.cluster);
    await flush(folder.path);
  } catch (error) {
    const { stderr, message } = error as Error & { stderr?: string };
    throw new Error(`Cannot make a database in ${folder.path}: ${stderr?.split("\n")[0] || message}`);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

/** Every part is spelled out, so that `pg` takes nothing from PG* variables or from its defaults. */
export function clusterUrl(cluster: string, socketDir: string): string {
  const password = readFileSync(join(cluster, PASSWORD_FILE), "utf8");
  return `postgresql://pail:${password}@localhost:${PORT}/postgres?host=${encodeURIComponent(socketDir)}&sslmode=disable`;
}
