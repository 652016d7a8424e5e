/**
 * The private folder in which one server process keeps its cached segments and its temporary files. They hold records,
 * so only the server's user can enter the folder, and it is removed when the server stops.
 *
 * A killed process leaves its folder behind. Each process therefore touches its own folder regularly, and removes the
 * folders beside it that nobody has touched for a while.
 */
import { randomUUID } from "node:crypto";
import { lstatSync, mkdirSync, realpathSync, type Stats } from "node:fs";
import { lstat, readdir, rm, utimes } from "node:fs/promises";
import { join } from "node:path";

const PREFIX = "pail-segments-";
const ABANDONED_AFTER_MILLISECONDS = 120_000;

export class PrivateFolder {
  readonly #parent: string;
  #path: string | undefined;

  constructor(parent: string) {
    this.#parent = parent;
  }

  /** Returns the folder's path. The folder is created when it is first needed, and again if someone has removed it. */
  ensure(): string {
    if (this.#path && isOwnFolder(lstatSync(this.#path, { throwIfNoEntry: false }))) return this.#path;
    mkdirSync(this.#parent, { recursive: true, mode: 0o700 });
    this.#path ??= join(realpathSync(this.#parent), PREFIX + randomUUID());
    // This fails if another user has taken the name in the meantime.
    mkdirSync(this.#path, { mode: 0o700 });
    return this.#path;
  }

  /** Returns a path in the folder that has never been used. */
  newPath(extension: string): string {
    return join(this.ensure(), `${randomUUID()}.${extension}`);
  }

  /** Gives `work` a new path, and removes the file afterwards. */
  async withTemporaryFile<T>(extension: string, work: (path: string) => Promise<T>): Promise<T> {
    const path = this.newPath(extension);
    try {
      return await work(path);
    } finally {
      await rm(path, { force: true });
    }
  }

  /** Marks this folder as in use, and removes the folders of processes that were killed. */
  async removeAbandoned(): Promise<void> {
    if (this.#path) await utimes(this.ensure(), new Date(), new Date());
    for (const name of await readdir(this.#parent).catch(() => [])) {
      if (!name.startsWith(PREFIX)) continue;
      const path = join(this.#parent, name);
      const stats = await lstat(path).catch(() => undefined);
      if (stats && isOwnFolder(stats) && Date.now() - stats.mtimeMs > ABANDONED_AFTER_MILLISECONDS)
        await rm(path, { recursive: true, force: true });
    }
  }

  async remove(): Promise<void> {
    if (this.#path) await rm(this.#path, { recursive: true, force: true });
  }
}

function isOwnFolder(stats: Stats | undefined): boolean {
  return stats?.isDirectory() === true && stats.uid === (process.getuid?.() ?? stats.uid);
}
