/** A path or a revision that leads nowhere is wrong usage, so that CI can tell a typo from a failed check. */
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

/** The workspace that a command's argument names or, without one, the nearest. */
export function workspaceAt(command: Command, path: string | undefined): { file: string; workspace: Workspace } {
  return orWrongUsage(command, () => {
    const file = locateWorkspace(path);
    return { file, workspace: readWorkspace(file) };
  });
}
