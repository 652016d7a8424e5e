import { createReadStream } from "node:fs";
import { access, constants, stat } from "node:fs/promises";
import { resolve } from "node:path";
import { getSystemErrorMap } from "node:util";

export interface ImportInput {
  /** The path as the user wrote it, or `-` for standard input. */
  file: string;
  /** What messages call this input. */
  label: string;
  /** The absolute path, which identifies the file from any working folder, or `-` for standard input. */
  location: string;
  /** The size in bytes, which is unknown for a pipe. */
  size?: number;
  open(): AsyncIterable<Buffer>;
}

/** Checks that a file can be read, without opening it yet. */
export async function resolveImportInput(file: string): Promise<ImportInput> {
  if (file === "-") return { file, label: "standard input", location: file, open: () => process.stdin };
  const [stats] = await Promise.all([stat(file), access(file, constants.R_OK)]).catch(
    (error: NodeJS.ErrnoException) => {
      throw new Error(`Cannot read ${file}: ${getSystemErrorMap().get(error.errno ?? 0)?.[1] ?? error.message}.`);
    },
  );
  if (stats.isDirectory()) throw new Error(`${file} is a folder. Name the files in it, as in ${file}/*.log.`);
  const size = stats.isFile() ? stats.size : undefined;
  return { file, label: file, location: resolve(file), size, open: () => createReadStream(file) };
}
