import { createReadStream } from "node:fs";
import { access, constants, stat } from "node:fs/promises";
import { resolve } from "node:path";
import { getSystemErrorMap } from "node:util";

export interface Input {
  /** As it was given. */
  file: string;
  /** For messages. */
  label: string;
  /** The same from any working folder. */
  location: string;
  /** Unknown for a pipe. */
  size?: number;
  open(): AsyncIterable<Buffer>;
}

export async function findInput(file: string): Promise<Input> {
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
