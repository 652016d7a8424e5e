/** Finds, reads and writes the files that `pail check` and `pail fmt` work on. */
import {
  accessSync,
  chmodSync,
  chownSync,
  constants,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { join, resolve } from "node:path";
import type { Command } from "commander";
import { printable } from "../../app/terminal.js";
import { quoted } from "../../core/errors.js";
import type { Finding } from "../../policy/syntax/finding.js";
import { type DecodedText, decodeText, encodeText } from "../../workspace/text-encoding.js";

export interface CheckInput {
  /** The file's path, as it is shown to the user. */
  name: string;
  /** The content of standard input, if this input is that. `name` is then only a label. */
  stdin?: Buffer;
  /** The folder that was searched, if the file was found that way rather than named on the command line. */
  foundInFolder?: string;
}

export const STDIN_NAME = "<stdin>";

/**
 * Expands paths into files, searching folders for the names that `wanted` accepts. A path that does not exist is a
 * usage error. So is finding no file at all, because a check of nothing would always pass.
 */
export async function findInputs(
  command: Command,
  paths: readonly string[],
  wanted: (name: string) => boolean,
  stdinName: string = STDIN_NAME,
): Promise<CheckInput[]> {
  const inputs = new Map<string, CheckInput>();
  for (const path of new Set(paths)) {
    if (path === "-") {
      const chunks: Buffer[] = [];
      for await (const chunk of process.stdin) chunks.push(chunk);
      inputs.set(path, { name: stdinName, stdin: Buffer.concat(chunks) });
      continue;
    }
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) command.error(`error: there is no file or folder ${printable(quoted(path))}`);
    if (!stats.isDirectory()) inputs.set(resolve(path), { name: path });
    else
      for (const name of filesIn(path, wanted))
        if (!inputs.has(resolve(name))) inputs.set(resolve(name), { name, foundInFolder: path });
  }
  if (inputs.size === 0) command.error(`error: found no policy or boundary file in ${printable(paths.join(", "))}`);
  return [...inputs.values()];
}

/** Searches a folder recursively. Symbolic links to files are followed. Links to folders are not, as they can loop. */
function* filesIn(folder: string, wanted: (name: string) => boolean): Iterable<string> {
  for (const entry of readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) {
      if (!entry.name.startsWith(".") && entry.name !== "node_modules") yield* filesIn(path, wanted);
    } else if (wanted(path) && !entry.name.startsWith("._") && statSync(path, { throwIfNoEntry: false })?.isFile()) {
      yield path;
    }
  }
}

/**
 * A file that cannot be read or decoded yields a finding instead of an exception, so that the other files are still
 * checked.
 */
export function readInput({ name, stdin }: CheckInput): DecodedText | { text: string; problem: Finding } {
  let bytes = stdin;
  try {
    bytes ??= readFileSync(name);
    return decodeText(bytes);
  } catch (error) {
    const text = bytes?.toString() ?? "";
    const start = Math.max(0, text.indexOf("\ufffd"));
    const span = { start, end: Math.min(start + 1, text.length) };
    const message = error instanceof Error ? error.message : String(error);
    return { text, problem: { code: "unreadable-file", severity: "error", message, span } };
  }
}

/** Replaces a file atomically, keeping its encoding and permissions. For standard input, writes to standard output. */
export function writeInput({ name, stdin }: CheckInput, text: string, original: DecodedText): void {
  const bytes = encodeText(text, original);
  if (stdin) return void process.stdout.write(bytes);
  const path = realpathSync(name);
  accessSync(path, constants.W_OK);
  const { mode, uid, gid } = statSync(path);
  const temporary = `${path}.${process.pid}.tmp`;
  try {
    writeFileSync(temporary, bytes, { flag: "wx", mode: 0o600 });
    if (process.getuid?.() === 0) chownSync(temporary, uid, gid);
    chmodSync(temporary, mode);
    renameSync(temporary, path);
  } finally {
    rmSync(temporary, { force: true });
  }
}
