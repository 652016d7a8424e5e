import { readFileSync, statSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { badInput, PailError } from "../core/errors.js";
import { decodeText } from "./decode.js";
import { loadWorkspace, workspaceErrors } from "./load.js";
import { type ReadFile, WORKSPACE_FILE, type Workspace } from "./workspace.js";

/** The workspace file at a path: that file, the one in that folder or, with no path, the nearest one upward. */
export function locateWorkspace(path?: string): string {
  if (path !== undefined) return statOf(path)?.isDirectory() ? join(path, WORKSPACE_FILE) : path;
  for (let folder = resolve(); ; folder = dirname(folder)) {
    if (statOf(join(folder, WORKSPACE_FILE))) return relative(".", join(folder, WORKSPACE_FILE));
    if (folder === dirname(folder))
      throw new PailError("NOT_FOUND", `There is no ${WORKSPACE_FILE} in this folder, or above it.`);
  }
}

export function diskReader(folder: string): ReadFile {
  return (path) =>
    statOf(join(folder, path))?.isDirectory() === false ? decodeText(readFileSync(join(folder, path))).text : undefined;
}

/**
 * A workspace that can be evaluated and applied. Otherwise it throws, with each error's file and line.
 * `read` starts at the file's folder, and `prefix` goes before the file names in messages.
 */
export function readWorkspace(file: string, read: ReadFile = diskReader(dirname(file)), prefix = ""): Workspace {
  const workspace = loadWorkspace(requireText(file, read, prefix), read);
  const errors = workspaceErrors(workspace).map((error) => {
    const path = error.file === WORKSPACE_FILE ? file : join(dirname(file), error.file);
    return `${prefix}${path}:${error.line}:${error.column}: ${error.message}`;
  });
  if (errors.length === 0) return workspace;
  throw badInput(
    `The workspace has ${errors.length === 1 ? "an error" : `${errors.length} errors`}.\n${errors.join("\n")}`,
  );
}

export function requireText(file: string, read: ReadFile = diskReader(dirname(file)), prefix = ""): string {
  let text: string | undefined;
  try {
    text = read(basename(file));
  } catch (error) {
    throw error instanceof PailError ? badInput(`${prefix}${file}: ${error.message}`) : error;
  }
  if (text === undefined) throw new PailError("NOT_FOUND", `There is no file ${prefix}${file}.`);
  return text;
}

function statOf(path: string): ReturnType<typeof statSync> {
  return statSync(path, { throwIfNoEntry: false });
}
