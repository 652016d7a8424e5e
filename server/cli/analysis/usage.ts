/**
 * Reports a path or a revision that does not exist as a usage error. A usage error has its own exit code, so CI can
 * tell a typo from a failed check.
 */

import type { Command } from "commander";
import { printable } from "../../app/terminal.js";
import { PailError } from "../../core/errors.js";
import { locateWorkspace, readWorkspace } from "../../workspace/read-from-disk.js";
import type { Workspace } from "../../workspace/workspace.js";

export function withNotFoundAsUsageError<T>(command: Command, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (error instanceof PailError && error.code === "NOT_FOUND") command.error(`error: ${printable(error.message)}`);
    throw error;
  }
}

/** Loads the workspace that a command's argument names or, if there is no argument, the nearest one. */
export function loadWorkspaceArgument(
  command: Command,
  path: string | undefined,
): { file: string; workspace: Workspace } {
  return withNotFoundAsUsageError(command, () => {
    const file = locateWorkspace(path);
    return { file, workspace: readWorkspace(file) };
  });
}
