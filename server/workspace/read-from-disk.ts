/** Finds and loads a workspace for the commands that cannot work with a broken one, such as `pail test`. */
import { readFileSync, statSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { badInput, PailError } from "../core/errors.js";
import { loadWorkspace, workspaceErrors } from "./pail-yaml/load-workspace.js";
import { decodeText } from "./text-encoding.js";
import { type ReadFile, WORKSPACE_FILE, type Workspace } from "./workspace.js";

/**
 * Returns the path of the workspace file. `path` may name the file or its folder. Without a path, the search starts in
 * the current folder and goes upward.
 */
export function locateWorkspace(path?: string): string {
  if (path !== undefined) return statIfExists(path)?.isDirectory() ? join(path, WORKSPACE_FILE) : path;
  for (let folder = resolve(); ; folder = dirname(folder)) {
    if (statIfExists(join(folder, WORKSPACE_FILE))) return relative(".", join(folder, WORKSPACE_FILE));
    if (folder === dirname(folder))
      throw new PailError("NOT_FOUND", `There is no ${WORKSPACE_FILE} in this folder, or above it.`);
  }
}

/** Returns a reader for the files of the workspace in `folder`. */
export function diskReader(folder: string): ReadFile {
  return (path) =>
    statIfExists(join(folder, path))?.isDirectory() === false
      ? decodeText(readFileSync(join(folder, path))).text
      : undefined;
}

/**
 * Loads a workspace that can be evaluated and applied. If the workspace has errors, this throws one error that lists
 * them all, each with its file and line.
 *
 * `read` takes paths relative to the folder of `file`. `prefix` is put before each file name in a message, to name a
 * git revision for example.
 */
export function readWorkspace(file: string, read: ReadFile = diskReader(dirname(file)), prefix = ""): Workspace {
  const workspace = loadWorkspace(readRequiredFile(file, read, prefix), read);
  requireNoErrors(workspace, file, prefix);
  return workspace;
}

/** Throws one error that lists all the errors of the workspace in `file`, if it has any. */
export function requireNoErrors(workspace: Workspace, file: string, prefix = "", notes: readonly string[] = []): void {
  const errors = workspaceErrors(workspace).map((error) => {
    const path = error.file === WORKSPACE_FILE ? file : join(dirname(file), error.file);
    return `${prefix}${path}:${error.line}:${error.column}: ${error.message}`;
  });
  if (errors.length === 0) return;
  throw badInput(
    `The workspace has ${errors.length === 1 ? "an error" : `${errors.length} errors`}.\n${[...errors, ...notes].join("\n")}`,
  );
}

/** Returns the text of a file, or throws an error that names the file if it is missing or cannot be decoded. */
export function readRequiredFile(file: string, read: ReadFile = diskReader(dirname(file)), prefix = ""): string {
  let text: string | undefined;
  try {
    text = read(basename(file));
  } catch (error) {
    throw error instanceof PailError ? badInput(`${prefix}${file}: ${error.message}`) : error;
  }
  if (text === undefined) throw new PailError("NOT_FOUND", `There is no file ${prefix}${file}.`);
  return text;
}

function statIfExists(path: string): ReturnType<typeof statSync> {
  return statSync(path, { throwIfNoEntry: false });
}
