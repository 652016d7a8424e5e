/** The files of a repository as they were at a git revision. The work tree is not touched, and nothing is fetched. */
import { spawnSync } from "node:child_process";
import { posix } from "node:path";
import { badInput } from "../../core/errors.js";
import { MAX_ACCOUNT_FILE_BYTES, outsideRepository } from "../../workspace/account/disk-file-system.js";
import { type FileSystem, folderLister, isInside } from "../../workspace/account/file-system.js";
import { decodeText } from "../../workspace/text-encoding.js";

interface TreeEntry {
  hash: string;
  size: number;
  isLink: boolean;
}

/** Starting git takes as long as reading hundreds of small files, so files of one kind are read together. */
const BATCH_BYTES = 8 * 1024 * 1024;
const MAX_LINKS = 16;

/**
 * `disk` supplies the variables files that no revision can have: those that git ignores, and those of `varFiles` that
 * are outside the repository. Both versions are then read with the same values.
 */
export function revisionFileSystem(
  root: string,
  revision: string,
  disk: FileSystem,
  varFiles: readonly string[],
): FileSystem {
  function git(args: string[], input?: string): Buffer {
    const { error, status, stdout, stderr } = spawnSync("git", ["-c", "core.fsmonitor=false", ...args], {
      cwd: root,
      input,
      env: { ...process.env, GIT_NO_LAZY_FETCH: "1" },
      maxBuffer: 2 * MAX_ACCOUNT_FILE_BYTES,
    });
    if (status !== 0) throw badInput(`git could not read ${revision}: ${error?.message ?? String(stderr).trim()}`);
    return stdout;
  }

  const entries = new Map<string, TreeEntry>();
  for (const line of String(git(["ls-tree", "-r", "-l", "-z", "--end-of-options", `${revision}^{tree}`])).split("\0")) {
    const [, mode, hash, size, path] = /^(\d+) blob (\w+) +(\w+)\t(.*)$/s.exec(line) ?? [];
    if (hash && path) entries.set(path, { hash, size: Number(size) || 0, isLink: mode === "120000" });
  }
  const inRepository = varFiles.filter((path) => isInside(".", path));
  const patterns = ["*.tfvars", "*.tfvars.json", ...inRepository.map((path) => `:(literal)${path}`)];
  const ignored = String(git(["ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--", ...patterns]));
  const outside = varFiles.filter((path) => !isInside(".", path));
  const fromDisk = new Set([...ignored.split("\0"), ...outside].filter((path) => path !== "" && !entries.has(path)));
  const blobs = new Map<string, Buffer>();

  function readBlob(path: string, { hash, size }: TreeEntry): Buffer {
    if (size > MAX_ACCOUNT_FILE_BYTES) throw badInput(`${path} is larger than 128 MB.`);
    if (!blobs.has(hash)) {
      const wanted = new Set([hash]);
      let bytes = size;
      for (const [other, entry] of entries) {
        if (blobs.has(entry.hash) || bytes + entry.size > BATCH_BYTES || posix.extname(other) !== posix.extname(path))
          continue;
        wanted.add(entry.hash);
        bytes += entry.size;
      }
      // For each file, the output has the line `HASH blob SIZE`, the content and a line break.
      const output = git(["cat-file", "--batch"], `${[...wanted].join("\n")}\n`);
      for (let offset = 0; offset < output.length; ) {
        const start = output.indexOf("\n", offset) + 1;
        const [name = "", type, length] = output.toString("utf8", offset, start - 1).split(" ");
        if (type === "blob") blobs.set(name, output.subarray(start, start + Number(length)));
        offset = type === "blob" ? start + Number(length) + 1 : start;
      }
    }
    const blob = blobs.get(hash);
    if (!blob) throw badInput(`This clone does not have ${path} at ${revision}. Fetch it first.`);
    return blob;
  }

  /** Follows the symbolic links in a path, whether they are its folders or the file itself. */
  function followLinks(path: string, linksLeft = MAX_LINKS): string {
    if (!isInside(".", path) || linksLeft === 0) throw outsideRepository(path);
    const names = path.split("/");
    for (let count = 1; count <= names.length; count++) {
      const prefix = names.slice(0, count).join("/");
      const entry = entries.get(prefix);
      if (!entry?.isLink) continue;
      const target = String(readBlob(prefix, entry));
      if (posix.isAbsolute(target)) throw outsideRepository(path);
      return followLinks(posix.join(posix.dirname(prefix), target, ...names.slice(count)), linksLeft - 1);
    }
    return path;
  }

  const list = folderLister([...entries.keys(), ...[...fromDisk].filter((path) => isInside(".", path))]);
  return {
    read(written) {
      if (fromDisk.has(posix.normalize(written))) return disk.read(written);
      const path = followLinks(posix.normalize(written));
      const entry = entries.get(path);
      return entry && decodeText(readBlob(path, entry)).text;
    },
    list(folder) {
      try {
        return list(followLinks(posix.join(folder, ".")));
      } catch {
        return [];
      }
    },
  };
}
