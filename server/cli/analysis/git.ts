import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { dirname, relative, resolve, sep } from "node:path";
import { badInput, PailError, quoted } from "../../core/errors.js";
import { decodeText } from "../../workspace/decode.js";
import type { ReadFile } from "../../workspace/workspace.js";

const MAX_OUTPUT_BYTES = 256 * 1024 * 1024;

/** Reads a folder as it was at a revision, and leaves the work tree alone. Undefined if there is no such revision. */
export function revisionReader(revision: string, folder: string): ReadFile | undefined {
  // The folder may be gone from the work tree.
  let cwd = resolve(folder);
  while (!existsSync(cwd)) cwd = dirname(cwd);

  function git(args: string[], input?: string): { output?: Buffer; complaint: string } {
    const { error, status, stdout, stderr } = spawnSync("git", args, { cwd, input, maxBuffer: MAX_OUTPUT_BYTES });
    if (error) throw badInput(`${quoted(revision)} is no file, and git could not be asked about it: ${error.message}`);
    return { output: status === 0 ? stdout : undefined, complaint: String(stderr).trim() };
  }

  const resolved = git(["rev-parse", "--verify", "--quiet", "--end-of-options", `${revision}^{tree}`]);
  if (resolved.complaint)
    throw new PailError("NOT_FOUND", `${quoted(revision)} is no file, and git says: ${resolved.complaint}`);
  const tree = resolved.output && String(resolved.output).trim();
  if (!tree) return undefined;

  return (path) => {
    const name = relative(cwd, resolve(folder, path)).replaceAll(sep, "/");
    if (/[\r\n]/.test(name)) return undefined;
    const { output, complaint } = git(["cat-file", "--batch", "--follow-symlinks"], `${tree}:./${name}\n`);
    if (!output) throw badInput(complaint);
    const start = output.indexOf("\n") + 1;
    return /^\w+ blob \d+\n$/.test(output.toString("utf8", 0, start))
      ? decodeText(output.subarray(start, -1)).text
      : undefined;
  };
}
