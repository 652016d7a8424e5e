/**
 * Reports a path or a revision that does not exist as a usage error. A usage error has its own exit code, so CI can
 * tell a typo from a failed check.
 */

import type { Command } from "commander";
import { printable } from "../../app/terminal.js";
import { PailError } from "../../core/errors.js";
import { formatList } from "../../policy/lint/message-text.js";
import { locateWorkspace, readWorkspace } from "../../workspace/read-from-disk.js";
import type { Workspace } from "../../workspace/workspace.js";
import { type OpenAccount, openAccounts, refuseToApplyAccount } from "./open-accounts.js";
import type { AccountOptions } from "./options.js";
import { locateVersion, versionAt } from "./versions.js";

export function withNotFoundAsUsageError<T>(command: Command, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (error instanceof PailError && error.code === "NOT_FOUND") command.error(`error: ${printable(error.message)}`);
    throw error;
  }
}

/** Loads the pail.yaml that a command's argument names or, if there is no argument, the nearest one. */
export function loadWorkspaceArgument(
  command: Command,
  path: string | undefined,
): { file: string; workspace: Workspace } {
  return withNotFoundAsUsageError(command, () => {
    const file = locateWorkspace(path);
    refuseToApplyAccount(versionAt(file));
    return { file, workspace: readWorkspace(file) };
  });
}

/** Loads the one account that a command's argument names. A folder's own account is preferred to those below it. */
export function loadAccountArgument(
  command: Command,
  argument: string | undefined,
  options: AccountOptions,
): OpenAccount {
  const accounts = withNotFoundAsUsageError(command, () => openAccounts(locateVersion(argument), options));
  const atTop = accounts.filter(({ isAtPath }) => isAtPath);
  const [account, another] = atTop.length > 0 ? atTop : accounts;
  if (account && !another) return account;
  const folders = accounts.map(({ folder, account }) => `${folder} (${account.format})`);
  return command.error(
    `error: there are several accounts here; name one of ${printable(formatList(folders, "or", 20))}`,
  );
}
