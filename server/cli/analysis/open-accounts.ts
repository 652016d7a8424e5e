/** Loads the accounts that a command's argument names: a pail.yaml, or the Terraform and Monaco accounts in a folder. */
import { existsSync } from "node:fs";
import { basename, dirname, join, posix, relative, resolve } from "node:path";
import { badInput, PailError } from "../../core/errors.js";
import type { AccountSource } from "../../workspace/account/declarations.js";
import { diskFileSystem, gitRoot, pathFromRoot, repositoryRoot } from "../../workspace/account/disk-file-system.js";
import { type FileSystem, filesIn, tryRead } from "../../workspace/account/file-system.js";
import { accountsBelow, accountsOfFiles } from "../../workspace/account/find-accounts.js";
import { accountFromWorkspace } from "../../workspace/account/from-workspace.js";
import { type LoadedAccount, loadAccounts } from "../../workspace/account/load-account.js";
import { isMonacoAccountText, isYamlFile } from "../../workspace/account/recognize.js";
import { WORKSPACE_FILE_NAME } from "../../workspace/file-kind.js";
import { countDanglingReferences } from "../../workspace/monaco/find-monaco-accounts.js";
import { loadWorkspace } from "../../workspace/pail-yaml/load-workspace.js";
import {
  diskReader,
  locateWorkspace,
  readRequiredFile,
  readWorkspace,
  requireNoErrors,
} from "../../workspace/read-from-disk.js";
import type { ReadFile } from "../../workspace/workspace.js";
import { revisionFileSystem } from "./revision-file-system.js";

/** A file or a folder, on the disk or at a git revision. */
export interface Version {
  /** A Terraform or Monaco account counts as a workspace. */
  kind: "workspace" | "policy" | "boundary";
  /** For a folder, this is the path that a pail.yaml in it would have. */
  file: string;
  revision?: string;
  /** What messages put before the file's name: `main:` for the revision `main`, and nothing for a file on the disk. */
  prefix: string;
  read: ReadFile;
}

export interface OpenAccount {
  account: LoadedAccount;
  /** The account's folder, relative to the current one. */
  folder: string;
  /** Identifies the account among those of its version, in the same way in both versions. */
  key: string;
  /** Whether the account is in the very folder that was named, and not below it. */
  isAtPath?: boolean;
  /** Converts a path of the account to the name that the user sees, which includes the revision. */
  displayName(path: string): string;
}

export interface OpenOptions {
  /** The files of `--var-file`, as the user wrote them. */
  varFile?: readonly string[];
  /** A file to leave out, because it is the other version of the account. */
  hiddenFile?: string;
}

/** Returns the Terraform and Monaco accounts at a version's path, or none if the path names a workspace. */
export function openDeclaredAccounts(version: Version, { varFile = [], hiddenFile }: OpenOptions = {}): OpenAccount[] {
  const { file, prefix, revision, read } = version;
  const isFolder = WORKSPACE_FILE_NAME.test(file);
  if (isFolder && declaresGroups(version)) return [];
  if (isYamlFile(file) && !isMonacoAccountText(textOrNothing(() => read(basename(file))))) return [];

  const root = repositoryRoot(dirname(file));
  const missing = varFile.find((path) => !existsSync(path));
  if (missing !== undefined) throw new PailError("NOT_FOUND", `There is no file ${missing}.`);
  const varFiles = varFile.map((path) => pathFromRoot(root, path));
  const disk = diskFileSystem(root, varFiles);
  const all = revision === undefined ? disk : revisionFileSystem(root, revision, disk, varFiles);
  const files = hiddenFile === undefined ? all : withoutFile(all, pathFromRoot(root, hiddenFile));
  const start = pathFromRoot(root, dirname(file));
  const sources = isFolder ? accountsBelow(files, start) : accountsOfNamedFile(files, pathFromRoot(root, file));
  // A variables file that the change adds had no values to give before it.
  const existingVarFiles = varFiles.filter((path) => revision === undefined || tryRead(files, path) !== "");
  const displayName = (path: string): string => prefix + relative("", resolve(root, path));
  return loadAccounts(files, sources, existingVarFiles).map(({ source, account }) => ({
    account,
    folder: relative("", resolve(root, source.folder)) || ".",
    key: `${source.reader} ${posix.relative(start, source.folder)}`,
    isAtPath: source.folder === start,
    displayName,
  }));
}

/** Returns the accounts at a version's path. It throws if a pail.yaml has errors, or if there is nothing to read. */
export function openAccounts(
  version: Version,
  options: OpenOptions = {},
  declared = openDeclaredAccounts(version, options),
): OpenAccount[] {
  for (const { account, displayName } of declared) {
    const { workspace, ownsWorkspace } = account;
    if (workspace && ownsWorkspace)
      requireNoErrors(workspace.content, displayName(workspace.file), "", possibleCauses(account, displayName));
  }
  return declared.length > 0 ? declared : [openWorkspaceAccount(version)];
}

/** A pail.yaml may name a group or a bucket that is missing only because a part of the account could not be read. */
function possibleCauses({ unknownParts }: LoadedAccount, displayName: OpenAccount["displayName"]): string[] {
  const causes = unknownParts
    .filter(({ kind }) => kind === "module" || kind === "group" || kind === "user" || kind === "bucket")
    .map(({ location, reason, remedy }) => `  ${displayName(location.file)}: ${reason} ${remedy}`);
  if (causes.length === 0) return [];
  return ["A name may be missing because these parts of the account could not be read:", ...new Set(causes)];
}

function openWorkspaceAccount({ file, read, prefix }: Version): OpenAccount {
  if (!/\.ya?ml$/i.test(file)) {
    readRequiredFile(file, read, prefix);
    throw new PailError(
      "NOT_FOUND",
      `${prefix}${file} is no workspace, and declares no Dynatrace policy, group or bucket.`,
    );
  }
  const content = readWorkspace(file, read, prefix);
  const documents = [...content.policies, ...content.boundaries];
  const texts = new Map([
    [basename(file), content.text],
    ...documents.map(({ file, syntax }) => [file, syntax.text] as const),
  ]);
  return {
    account: { ...accountFromWorkspace({ file: basename(file), content }), texts, ownsWorkspace: true },
    folder: dirname(file),
    key: "workspace",
    displayName: (path) => prefix + join(dirname(file), path),
  };
}

/**
 * Returns the path to use when a command is given none. It is the nearest pail.yaml if that declares groups, and
 * otherwise the nearest folder that has accounts in or below it.
 */
export function defaultPath(): string {
  let workspace: string | undefined;
  let notFound: unknown;
  try {
    workspace = locateWorkspace();
    if (declaresGroups({ file: workspace, read: diskReader(dirname(workspace)) })) return workspace;
  } catch (error) {
    notFound = error;
  }
  const root = repositoryRoot(".");
  const files = diskFileSystem(root);
  // Outside a repository, the current folder may be a home folder, which is too large to search.
  const isInGit = gitRoot(".") !== undefined;
  const here = pathFromRoot(root, ".");
  if ((isInGit ? accountsBelow(files, here) : accountsOfFiles(files, filesIn(files, here))).length > 0) return ".";
  if (workspace !== undefined) return workspace;
  if (isInGit && here !== "." && accountsBelow(files, ".").length > 0) return relative("", root);
  if (!(notFound instanceof PailError)) throw notFound;
  throw new PailError("NOT_FOUND", `${notFound.message} No Terraform or Monaco account was found either.`);
}

/** A pail.yaml beside an account holds only a part of it, so applying it would deploy, or prune, the wrong things. */
export function refuseToApplyAccount(version: Version): void {
  const found = openDeclaredAccounts(version).find(({ folder }) => resolve(folder) === resolve(dirname(version.file)));
  if (found)
    throw badInput(
      `${found.folder} is a ${found.account.format} account, which describes Dynatrace's Grail. Pail can check it, but cannot apply it to a Pail server.`,
    );
}

/** An export or a Monaco file that is named is read alone, unless it refers to things in other files. */
function accountsOfNamedFile(files: FileSystem, path: string): AccountSource[] {
  if (!filesIn(files, posix.dirname(path)).includes(path)) return [];
  const sources = accountsOfFiles(files, [path]);
  const [source] = sources;
  const isComplete =
    source?.reader === "iam-api" || (source?.reader === "monaco" && countDanglingReferences(files, [path]) === 0);
  return source && isComplete ? [{ ...source, folder: posix.dirname(path), paths: [path] }] : sources;
}

/** A pail.yaml that cannot be read counts as declaring groups, so that it is loaded and its error is reported. */
function declaresGroups({ file, read }: Pick<Version, "file" | "read">): boolean {
  try {
    const text = read(basename(file));
    if (text === undefined || !text.includes("groups")) return false;
    return /^groups\s*:/m.test(text) || loadWorkspace(text, () => undefined).declaresGroups;
  } catch (error) {
    if (!(error instanceof PailError)) throw error;
    return true;
  }
}

function textOrNothing(read: () => string | undefined): string {
  return tryRead({ read, list: () => [] }, "") ?? "";
}

function withoutFile(files: FileSystem, hidden: string): FileSystem {
  return {
    read: (path) => files.read(path),
    list: (folder) => files.list(folder).filter(({ name }) => posix.join(folder, name) !== hidden),
  };
}
