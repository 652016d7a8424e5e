import { spawnSync } from "node:child_process";
import { lchownSync, statSync } from "node:fs";

/**
 * The system account that PostgreSQL runs as. It is empty, meaning Pail's own, unless Pail runs as root: PostgreSQL
 * refuses to run as root.
 */
export interface Account {
  readonly uid?: number;
  readonly gid?: number;
}

function findAccount(name: string): Account | undefined {
  const id = (flag: string): number => Number.parseInt(spawnSync("id", [flag, name], { encoding: "utf8" }).stdout, 10);
  const uid = id("-u");
  return uid > 0 ? { uid, gid: id("-g") } : undefined;
}

/**
 * Chooses the owner of the first of `paths` that root does not own, so that existing data keeps its owner. If there is
 * none, chooses the user `pail`, or else `nobody`.
 */
export function chooseAccount(paths: readonly string[]): Account {
  if (process.getuid?.() !== 0) return {};
  for (const path of paths) {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats && stats.uid !== 0) return { uid: stats.uid, gid: stats.gid };
  }
  return findAccount("pail") ?? findAccount("nobody") ?? { uid: 65534, gid: 65534 };
}

/**
 * Makes the account the owner of `path`. It does not follow symbolic links, because PostgreSQL's user could create one
 * to gain ownership of its target.
 */
export function chownToAccount({ uid, gid }: Account, path: string): void {
  if (uid !== undefined && gid !== undefined) lchownSync(path, uid, gid);
}

export function canEnter(account: Account, folder: string): boolean {
  return spawnSync("/bin/sh", ["-c", 'cd "$1"', "sh", folder], { ...account, cwd: "/" }).status === 0;
}
