import type { Finding } from "../../server/policy/syntax/finding.js";
import { memoryFileSystem } from "../../server/workspace/account/file-system.js";
import { accountsBelow } from "../../server/workspace/account/find-accounts.js";
import { loadAccount } from "../../server/workspace/account/load-account.js";
import { lintFile } from "../../server/workspace/lint/lint-file.js";
import { lintWorkspace } from "../../server/workspace/lint/lint-workspace.js";
import { loadWorkspace } from "../../server/workspace/pail-yaml/load-workspace.js";

/** The findings of a workspace in memory, by file. */
export async function lintAll(files: Record<string, string>) {
  const { findings, optionsFor } = lintWorkspace(loadWorkspace(files["pail.yaml"]!, (path) => files[path]));
  const all: Record<string, Finding[]> = {};
  for (const [name, text] of Object.entries(files))
    all[name] = name === "pail.yaml" ? findings : (await lintFile(name, text, optionsFor(name))).findings;
  return all;
}

/** The one Terraform or Monaco account among some files in memory. */
export function accountOf(files: Record<string, string>) {
  const fileSystem = memoryFileSystem(files);
  return loadAccount(fileSystem, accountsBelow(fileSystem, ".")[0]!);
}
