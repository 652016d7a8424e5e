/**
 * The files that an account is read from. They may be on the disk, in a git revision or in an editor's buffers, and a
 * reader cannot tell which.
 *
 * Every path is relative to the root, which is normally that of the repository, and is separated by `/`. The root
 * itself is `.`.
 */
import { posix } from "node:path";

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
