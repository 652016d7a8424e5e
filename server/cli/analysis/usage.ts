/**
 * Reports a path or a revision that does not exist as a usage error. A usage error has its own exit code, so CI can
 * tell a typo from a failed check.
 */

import type { Command } from "commander";
import { PailError } from "../../core/errors.js";
import { printable } from "../../core/terminal.js";
import { locateWorkspace, readWorkspace } from "../../workspace/disk.js";
import type { Workspace } from "../../workspace/workspace.js";

export function orWrongUsage<T>(command: Command, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (error instanceof PailError && error.code === "NOT_FOUND") command.error(`error: ${printable(error.message)}`);
    throw error;
  }
}

/** Loads the workspace that a command's argument names or, if there is no argument, the nearest one. */
export function workspaceAt(command: Command, path: string | undefined): { file: string; workspace: Workspace } {
  return orWrongUsage(command, () => {
    const file = locateWorkspace(path);
    return { file, workspace: readWorkspace(file) };
  });
}
