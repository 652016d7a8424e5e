import { spawnSync } from "node:child_process";
import { lchownSync, statSync } from "node:fs";

/** Who PostgreSQL runs as. It is empty unless Pail runs as root, which PostgreSQL refuses to be. */
export interface Account {
  readonly uid?: number;
  readonly gid?: number;
}

function accountNamed(name: string): Account | undefined {
  const id = (flag: string): number => Number.parseInt(spawnSync("id", [flag, name], { encoding: "utf8" }).stdout, 10);
  const uid = id("-u");
  return uid > 0 ? { uid, gid: id("-g") } : undefined;
}

/** The owner of the first of `paths` that is not root's, so that data never changes hands; else `pail`; else `nobody`. */
export function chooseAccount(paths: readonly string[]): Account {
  if (process.getuid?.() !== 0) return {};
  for (const path of paths) {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats && stats.uid !== 0) return { uid: stats.uid, gid: stats.gid };
  }
  return accountNamed("pail") ?? accountNamed("nobody") ?? { uid: 65534, gid: 65534 };
}

/** Never through a link: PostgreSQL's user can make those, and must not be handed what they point to. */
export function giveTo({ uid, gid }: Account, path: string): void {
  if (uid !== undefined && gid !== undefined) lchownSync(path, uid, gid);
}

export function canEnter(account: Account, folder: string): boolean {
  return spawnSync("/bin/sh", ["-c", 'cd "$1"', "sh", folder], { ...account, cwd: "/" }).status === 0;
}
