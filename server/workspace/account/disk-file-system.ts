/** The files of a repository on the disk. Nothing outside it can be read, not even through a symbolic link. */
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, isAbsolute, join, posix, relative, resolve, sep } from "node:path";
import { badInput, PailError, quoted } from "../../core/errors.js";
import { decodeText } from "../text-encoding.js";
import { compareNames, type FileSystem, type FolderEntry, isInside } from "./file-system.js";

/** Real plans stay far below this. A larger file would not fit in memory once it is parsed. */
export const MAX_ACCOUNT_FILE_BYTES = 128 * 1024 * 1024;

/**
 * Returns the folder that reading is confined to. That is the git repository around `folder`. Outside any repository it
 * is the current folder if that contains `folder`, and otherwise `folder` itself.
 */
export function repositoryRoot(folder: string): string {
  const current = resolve();
  const isBelowCurrent = current !== dirname(current) && isInside(".", pathFromRoot(current, folder));
  return gitRoot(folder) ?? (isBelowCurrent ? current : resolve(folder));
}

export function gitRoot(folder: string): string | undefined {
  for (let above = resolve(folder); ; above = dirname(above)) {
    if (existsSync(join(above, ".git"))) return above;
    if (above === dirname(above)) return undefined;
  }
}

/** Converts a path of the operating system to a path of the FileSystem with this root. */
export function pathFromRoot(root: string, path: string): string {
  return relative(root, resolve(path)).replaceAll(sep, "/") || ".";
}

export function outsideRepository(path: string): PailError {
  return badInput(`${quoted(path)} is outside the repository, so Pail does not read it.`);
}

/** Each file and folder is read once. `allowed` are files that the user has named, which may be anywhere. */
export function diskFileSystem(root: string, allowed: readonly string[] = []): FileSystem {
  const texts = new Map<string, string | undefined>();
  const folders = new Map<string, FolderEntry[]>();

  /** Returns the real path, or undefined if nothing is there. */
  function confine(path: string): string | undefined {
    const isAllowed = allowed.includes(posix.normalize(path));
    if (!isAllowed && (isAbsolute(path) || !isInside(".", posix.normalize(path)))) throw outsideRepository(path);
    if (!existsSync(resolve(root, path))) return undefined;
    const real = realpathSync(resolve(root, path));
    const fromRoot = pathFromRoot(realpathSync(root), real);
    // Git's own folder is no part of the repository's content, and in CI it holds a token.
    if (!isAllowed && (!isInside(".", fromRoot) || isInside(".git", fromRoot))) throw outsideRepository(path);
    return real;
  }

  function read(path: string): string | undefined {
    try {
      const real = confine(path);
      const stats = real === undefined ? undefined : statSync(real);
      if (real === undefined || !stats?.isFile()) return undefined;
      if (stats.size > MAX_ACCOUNT_FILE_BYTES) throw badInput(`${quoted(path)} is larger than 128 MB.`);
      return decodeText(readFileSync(real)).text;
    } catch (error) {
      throw error instanceof PailError
        ? error
        : badInput(`${quoted(path)} cannot be read: ${(error as Error).message}`);
    }
  }

  function list(folder: string): FolderEntry[] {
    try {
      const real = confine(folder);
      const entries = real === undefined ? [] : readdirSync(real, { withFileTypes: true });
      // A link to a folder is not listed as a folder, so that a search cannot go round in a circle.
      return entries.map((entry) => ({ name: entry.name, isFolder: entry.isDirectory() })).sort(compareNames);
    } catch {
      return [];
    }
  }

  return {
    read(path) {
      if (!texts.has(path)) texts.set(path, read(path));
      return texts.get(path);
    },
    list(folder) {
      const entries = folders.get(folder) ?? list(folder);
      folders.set(folder, entries);
      return entries;
    },
  };
}
