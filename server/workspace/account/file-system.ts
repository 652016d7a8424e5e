/**
 * The files that an account is read from. They may be on the disk, in a git revision or in an editor's buffers, and a
 * reader cannot tell which.
 *
 * Every path is relative to the root, which is normally that of the repository, and is separated by `/`. The root
 * itself is `.`.
 */
import { posix } from "node:path";
import { PailError } from "../../core/errors.js";

export interface FolderEntry {
  name: string;
  isFolder: boolean;
}

export interface FileSystem {
  /**
   * Returns the decoded text of a file, or undefined if there is no such file. Throws a PailError if the file cannot be
   * read or decoded, or if the path or a symbolic link leads outside the root.
   */
  read(path: string): string | undefined;
  /** Returns a folder's entries, sorted by name. A folder that is missing or outside the root has none. */
  list(folder: string): FolderEntry[];
}

/** Creates a file system from a map of paths to texts. */
export function memoryFileSystem(files: Readonly<Record<string, string>>): FileSystem {
  const texts = new Map(Object.entries(files));
  return { read: (path) => texts.get(posix.normalize(path)), list: folderLister(texts.keys()) };
}

/** Returns a `list` function for a file system that consists of exactly these files. */
export function folderLister(paths: Iterable<string>): FileSystem["list"] {
  const folders = new Map<string, Map<string, FolderEntry>>();
  for (const file of paths) {
    for (let path = file; path !== posix.dirname(path); path = posix.dirname(path)) {
      const entries = folders.get(posix.dirname(path)) ?? new Map<string, FolderEntry>();
      const name = posix.basename(path);
      if (entries.has(name)) break;
      folders.set(posix.dirname(path), entries.set(name, { name, isFolder: path !== file }));
    }
  }
  return (folder) => [...(folders.get(posix.join(folder, "."))?.values() ?? [])].sort(compareNames);
}

export function compareNames(a: { name: string }, b: { name: string }): number {
  return a.name < b.name ? -1 : Number(a.name > b.name);
}

/** Returns undefined for a file that cannot be read, and an empty text for one that is missing. */
export function tryRead(files: FileSystem, path: string): string | undefined {
  try {
    return files.read(path) ?? "";
  } catch (error) {
    if (!(error instanceof PailError)) throw error;
    return undefined;
  }
}

/** Returns the paths of the files that are directly in a folder. */
export function filesIn(files: FileSystem, folder: string): string[] {
  return files
    .list(folder)
    .flatMap(({ name, isFolder }) => (isFolder || name.startsWith("._") ? [] : [posix.join(folder, name)]));
}

/** Yields the paths of the files in a folder and below it, except in hidden folders and in node_modules. */
export function* filesBelow(files: FileSystem, folder: string): Iterable<string> {
  yield* filesIn(files, folder);
  for (const { name, isFolder } of files.list(folder))
    if (isFolder && !name.startsWith(".") && name !== "node_modules")
      yield* filesBelow(files, posix.join(folder, name));
}

/** For `a/b`, returns `a/b`, `a` and `.`. */
export function foldersUpFrom(folder: string): string[] {
  return folder === posix.dirname(folder) ? [folder] : [folder, ...foldersUpFrom(posix.dirname(folder))];
}

/** Whether a normalised path is the folder itself, or lies below it. */
export function isInside(folder: string, path: string): boolean {
  if (folder === ".") return path !== ".." && !path.startsWith("../") && !posix.isAbsolute(path);
  return path === folder || path.startsWith(`${folder}/`);
}

/** Replaces or adds some files, such as those that are open in an editor. Each text is read only when it is needed. */
export function withTexts(files: FileSystem, texts: ReadonlyMap<string, () => string>): FileSystem {
  const listAdded = folderLister([...texts.keys()].filter((path) => isInside(".", path)));
  return {
    read: (path) => texts.get(posix.normalize(path))?.() ?? files.read(path),
    list: (folder) =>
      [...new Map([...files.list(folder), ...listAdded(folder)].map((entry) => [entry.name, entry])).values()].sort(
        compareNames,
      ),
  };
}
