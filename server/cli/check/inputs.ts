/** The files that `check` and `fmt` work on. */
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
import { quoted } from "../../core/errors.js";
import { printable } from "../../core/terminal.js";
import type { Finding } from "../../policy/syntax/finding.js";
import { type DecodedText, decodeText, encodeText } from "../../workspace/decode.js";

export interface Input {
  /** As the user would write it. */
  name: string;
  /** Set for standard input, whose name is only a label. */
  piped?: Buffer;
  /** It was found in a folder, and not named. */
  found?: boolean;
}

export const STDIN_NAME = "<stdin>";

/** Wrong usage if a path leads nowhere or no file is left, as a check of nothing could never fail. */
export async function findInputs(
  command: Command,
  paths: readonly string[],
  wanted: (name: string) => boolean,
  stdinName: string = STDIN_NAME,
): Promise<Input[]> {
  const inputs = new Map<string, Input>();
  for (const path of new Set(paths)) {
    if (path === "-") {
      const chunks: Buffer[] = [];
      for await (const chunk of process.stdin) chunks.push(chunk);
      inputs.set(path, { name: stdinName, piped: Buffer.concat(chunks) });
      continue;
    }
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) command.error(`error: there is no file or folder ${printable(quoted(path))}`);
    if (!stats.isDirectory()) inputs.set(resolve(path), { name: path });
    else
      for (const name of filesIn(path, wanted))
        if (!inputs.has(resolve(name))) inputs.set(resolve(name), { name, found: true });
  }
  if (inputs.size === 0) command.error(`error: no policy or boundary file lies in ${printable(paths.join(", "))}`);
  return [...inputs.values()];
}

/** Links to files count; links to folders do not, as they can loop. */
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

/** A file that cannot be read gives a finding, so that the other files are still checked. */
export function readInput({ name, piped }: Input): DecodedText | { text: string; problem: Finding } {
  let bytes = piped;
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

/** In the file's own encoding, and whole or not at all. Standard input's new text goes to standard output. */
export function writeInput({ name, piped }: Input, text: string, like: DecodedText): void {
  const bytes = encodeText(text, like);
  if (piped) return void process.stdout.write(bytes);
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
