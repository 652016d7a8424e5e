/** Checks the Terraform and Monaco accounts that the inputs of `pail check` belong to. */
import { existsSync } from "node:fs";
import { dirname, posix, relative, resolve } from "node:path";
import type { Command } from "commander";
import { PailError } from "../../core/errors.js";
import { diskFileSystem, pathFromRoot, repositoryRoot } from "../../workspace/account/disk-file-system.js";
import { withOneEnvironment } from "../../workspace/account/environments.js";
import { type FileSystem, filesIn, withTexts } from "../../workspace/account/file-system.js";
import { accountsOfFiles } from "../../workspace/account/find-accounts.js";
import { loadAccounts } from "../../workspace/account/load-account.js";
import { isVariablesFile } from "../../workspace/account/recognize.js";
import { examinedAnything } from "../../workspace/analysis/coverage.js";
import { WORKSPACE_FILE_NAME } from "../../workspace/file-kind.js";
import { lintAccount } from "../../workspace/lint/lint-account.js";
import { lintWorkspace } from "../../workspace/lint/lint-workspace.js";
import { decodeText } from "../../workspace/text-encoding.js";
import { type OpenAccount, openAccounts } from "../analysis/open-accounts.js";
import type { AccountOptions } from "../analysis/options.js";
import { summarize, summaryText } from "../analysis/summary.js";
import { withNotFoundAsUsageError } from "../analysis/usage.js";
import { locateVersion } from "../analysis/versions.js";
import type { CheckInput } from "./inputs.js";
import type { FileReport } from "./report.js";

export interface CheckedAccount extends OpenAccount {
  /** A report for each file of the account that is to be reported on, whether or not it has findings. */
  reports: FileReport[];
  /** The report on the pail.yaml beside the account. It replaces the one that the file would get on its own. */
  workspaceReport?: FileReport;
}

/** Returns the accounts of the inputs and of the git revisions, with the text of their summary. */
export function checkAccounts(
  command: Command,
  inputs: readonly CheckInput[],
  revisions: readonly string[],
  options: AccountOptions,
): { accounts: CheckedAccount[]; summary: string; examinedAnything: boolean } {
  const accounts = withNotFoundAsUsageError(command, () => [
    ...checkAccountsOf(inputs, options),
    ...revisions
      .flatMap((revision) => openAccounts(locateVersion(revision), options))
      .map((open) => checkAccount(open, options.environment, () => true)),
  ]);
  return {
    accounts,
    summary: summaryText(summarize(accounts, { reportsFindings: true })),
    examinedAnything: accounts.some(({ account }) => account.format === "pail.yaml" || examinedAnything(account)),
  };
}

/** A file that is named on its own gets only the findings that are in it, or in the policies that it declares. */
function checkAccountsOf(
  inputs: readonly CheckInput[],
  { varFile = [], environment }: AccountOptions,
): CheckedAccount[] {
  const missing = varFile.find((path) => !existsSync(path));
  if (missing !== undefined) throw new PailError("NOT_FOUND", `There is no file ${missing}.`);
  const inputsByRoot = new Map<string, CheckInput[]>();
  const roots = new Map<string, string>();
  for (const input of inputs) {
    const folder = input.foundInFolder ?? dirname(input.name);
    const root = roots.get(folder) ?? repositoryRoot(folder);
    roots.set(folder, root);
    inputsByRoot.set(root, inputsByRoot.get(root) ?? []);
    inputsByRoot.get(root)?.push(input);
  }

  return [...inputsByRoot].flatMap(([root, inRoot]) => {
    const byPath = new Map(inRoot.map((input) => [pathFromRoot(root, input.name), input]));
    const varFiles = varFile.map((path) => pathFromRoot(root, path));
    const files = withStandardInput(diskFileSystem(root, varFiles), byPath);
    // Checking a pail.yaml checks the account beside it.
    const besideWorkspace = [...byPath.keys()]
      .filter((path) => WORKSPACE_FILE_NAME.test(path))
      .flatMap((path) => filesIn(files, posix.dirname(path)));
    const displayName = (path: string): string => byPath.get(path)?.name ?? relative("", resolve(root, path));
    const isNamed = (path: string): boolean => byPath.has(path) && byPath.get(path)?.foundInFolder === undefined;
    const sources = accountsOfFiles(files, [...new Set([...byPath.keys(), ...besideWorkspace])]).filter(
      ({ reader, paths }) => reader !== "terraform-json" || paths.some(isNamed),
    );
    return loadAccounts(files, sources, varFiles).flatMap(({ source, account }) => {
      const isWanted = (path: string): boolean => byPath.has(path);
      const isWhole = [...account.texts.keys()].some(
        (path) => isWanted(path) && (!isNamed(path) || (account.ownsWorkspace && path === account.workspace?.file)),
      );
      if (!isWhole && ![...account.texts.keys()].some(isWanted) && !source.paths.some(isWanted)) return [];
      const open = { account, displayName, folder: displayName(source.folder) || ".", key: source.folder };
      return [checkAccount(open, environment, (path) => isWhole || isWanted(path))];
    });
  });
}

function checkAccount(
  whole: OpenAccount,
  environment: string | undefined,
  isWanted: (path: string) => boolean,
): CheckedAccount {
  const account = environment === undefined ? whole.account : withOneEnvironment(whole.account, environment);
  const open = { ...whole, account };
  const { displayName } = open;
  const findingsByFile = lintAccount(account);
  const reports = [...new Set([...account.texts.keys(), ...findingsByFile.keys()])].flatMap((path): FileReport[] => {
    if (path === account.workspace?.file && account.format !== "pail.yaml") return [];
    const findings = (findingsByFile.get(path) ?? [])
      .filter(({ declaredIn }) => isWanted(path) || (declaredIn !== undefined && isWanted(declaredIn)))
      .map(({ file: _file, declaredIn: _declaredIn, ...finding }) => finding);
    if (!isWanted(path) && findings.length === 0) return [];
    const mayHoldSecrets = isVariablesFile(path) || account.varFiles?.includes(path) || /\.json$/i.test(path);
    return [{ file: displayName(path), text: account.texts.get(path) ?? "", findings, mayHoldSecrets }];
  });
  const { workspace } = account;
  if (!workspace || !account.ownsWorkspace || account.format === "pail.yaml") return { ...open, reports };
  const { findings } = lintWorkspace(workspace.content);
  return {
    ...open,
    reports,
    workspaceReport: { file: displayName(workspace.file), text: workspace.content.text, findings },
  };
}

/** Lets standard input stand in for the file that `--stdin-filename` names. */
function withStandardInput(files: FileSystem, inputs: ReadonlyMap<string, CheckInput>): FileSystem {
  const [path, { stdin } = { stdin: undefined }] = [...inputs].find(([, input]) => input.stdin) ?? [];
  return path === undefined || !stdin ? files : withTexts(files, new Map([[path, () => decodeText(stdin).text]]));
}
