import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { dirname, relative, resolve, sep } from "node:path";
import { badInput, PailError, quoted } from "../../core/errors.js";
import { decodeText } from "../../workspace/text-encoding.js";
import type { ReadFile } from "../../workspace/workspace.js";

const MAX_OUTPUT_BYTES = 256 * 1024 * 1024;

/** Whether an argument is `REVISION` or `REVISION:PATH`, for a revision that exists. */
export function namesRevision(argument: string): boolean {
  try {
    return revisionReader(argument.replace(/:.*/s, ""), ".") !== undefined;
  } catch (error) {
    if (!(error instanceof PailError)) throw error;
    return false;
  }
}

/**
 * Returns a function that reads a folder's files as they were at a git revision, without touching the work tree.
 * Returns undefined if there is no such revision.
 */
export function revisionReader(revision: string, folder: string): ReadFile | undefined {
  // The folder may no longer exist in the work tree, so run git in its nearest ancestor that does.
  let cwd = resolve(folder);
  while (!existsSync(cwd)) cwd = dirname(cwd);

  function git(args: string[], input?: string): { output?: Buffer; errorText: string } {
    const { error, status, stdout, stderr } = spawnSync("git", args, { cwd, input, maxBuffer: MAX_OUTPUT_BYTES });
    if (error)
      throw badInput(
        `There is no file or folder ${quoted(revision)}, and git could not be run to look it up as a revision: ${error.message}`,
      );
    return { output: status === 0 ? stdout : undefined, errorText: String(stderr).trim() };
  }

  const resolved = git(["rev-parse", "--verify", "--quiet", "--end-of-options", `${revision}^{tree}`]);
  if (resolved.errorText)
    throw new PailError(
      "NOT_FOUND",
      `There is no file or folder ${quoted(revision)}, and looking it up as a git revision failed: ${resolved.errorText}`,
    );
  const tree = resolved.output && String(resolved.output).trim();
  if (!tree) return undefined;

  return (path) => {
    const name = relative(cwd, resolve(folder, path)).replaceAll(sep, "/");
    if (/[\r\n]/.test(name)) return undefined;
    const { output, errorText } = git(["cat-file", "--batch", "--follow-symlinks"], `${tree}:./${name}\n`);
    if (!output) throw badInput(errorText);
    // The output is a header line, the content and a final line break. For a file, the header is `HASH blob SIZE`.
    const contentStart = output.indexOf("\n") + 1;
    return /^\w+ blob \d+\n$/.test(output.toString("utf8", 0, contentStart))
      ? decodeText(output.subarray(contentStart, -1)).text
      : undefined;
  };
}
