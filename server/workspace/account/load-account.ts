/** Reads an account with the reader that its files need, together with the pail.yaml that adds to it. */
import { createHash } from "node:crypto";
import { posix } from "node:path";
import { readIamJson } from "../iam-api/read-iam-json.js";
import { readMonaco } from "../monaco/read-monaco.js";
import { loadWorkspace } from "../pail-yaml/load-workspace.js";
import { readTerraformJson } from "../terraform/read-show-json.js";
import { readTerraform } from "../terraform/read-terraform.js";
import { type NeighbouringAccount, NO_NAMES, WORKSPACE_FILE } from "../workspace.js";
import type { Account, WorkspaceAtPath } from "./account.js";
import type { AccountDeclarations, AccountSource } from "./declarations.js";
import { type FileSystem, foldersUpFrom, tryRead } from "./file-system.js";
import { resolveAccount } from "./resolve-account.js";

export interface LoadedAccount extends Account {
  /** The text of each file that the account was read from. */
  texts: ReadonlyMap<string, string>;
  /** Whether `workspace` belongs to this account alone. One that lies further up only shares its settings and texts. */
  ownsWorkspace: boolean;
  /** The files of `--var-file` that it was read with. */
  varFiles?: readonly string[];
}

const FORMATS = {
  terraform: "Terraform",
  "terraform-json": "Terraform",
  monaco: "Monaco",
  "iam-api": "IAM API",
} as const;

/**
 * Loads several accounts. Terraform often takes its policies from a YAML or JSON file that looks like Monaco's or like an
 * export. Such a file belongs to the root module that reads it, and to no other account.
 */
export function loadAccounts(
  files: FileSystem,
  sources: readonly AccountSource[],
  varFiles: readonly string[] = [],
): { source: AccountSource; account: LoadedAccount }[] {
  const load = (source: AccountSource) => ({ source, account: loadAccount(files, source, varFiles) });
  const rootModules = sources.filter(({ reader }) => reader === "terraform").map(load);
  const isUnclaimed = (path: string): boolean => rootModules.every(({ account }) => !account.texts.has(path));
  const others = sources.map((source) => ({ ...source, paths: source.paths.filter(isUnclaimed) }));
  return [...rootModules, ...others.filter(({ paths }) => paths.length > 0).map(load)];
}

/** `varFiles` are the files of `--var-file`. They apply to a Terraform root module. */
export function loadAccount(
  allFiles: FileSystem,
  source: AccountSource,
  varFiles: readonly string[] = [],
): LoadedAccount {
  const texts = new Map<string, string>();
  const files: FileSystem = {
    list: (folder) => allFiles.list(folder),
    read(path) {
      const text = allFiles.read(path);
      if (text !== undefined) texts.set(posix.normalize(path), text);
      return text;
    },
  };
  const declarations = readDeclarations(files, source, varFiles);
  const digest = createHash("sha256");
  for (const [path, text] of texts) digest.update(JSON.stringify([posix.relative(source.folder, path), text]));

  const nearest = nearestWorkspace(allFiles, source.folder, NO_NAMES);
  // A workspace with groups is an account of its own, and its policies are not this one's.
  const settings = nearest?.content.declaresGroups
    ? { ...nearest, content: { ...nearest.content, policies: [], boundaries: [] } }
    : nearestWorkspace(files, source.folder, NO_NAMES);
  const account = resolveAccount(declarations, {
    format: FORMATS[source.reader],
    filesDigest: digest.digest("hex"),
    workspace: settings,
  });
  if (!settings || posix.dirname(settings.file) !== source.folder || settings.content.declaresGroups)
    return { ...account, texts, varFiles, ownsWorkspace: false };
  // The tests use the account's names, which are known only now.
  const workspace = nearestWorkspace(files, source.folder, {
    groups: account.groups.map(({ name }) => name),
    users: account.users.map(({ name }) => name),
    buckets: account.customBuckets,
  });
  return { ...account, workspace, texts, varFiles, ownsWorkspace: true };
}

function readDeclarations(files: FileSystem, source: AccountSource, varFiles: readonly string[]): AccountDeclarations {
  const [path = ""] = source.paths;
  switch (source.reader) {
    case "terraform":
      return readTerraform(files, source.folder, { varFiles });
    case "terraform-json":
      return readTerraformJson(path, files.read(path) ?? "");
    case "monaco":
      return readMonaco(files, source.paths);
    case "iam-api":
      return readIamJson(files, source.paths);
  }
}

function nearestWorkspace(files: FileSystem, start: string, account: NeighbouringAccount): WorkspaceAtPath | undefined {
  for (const folder of foldersUpFrom(start)) {
    const file = posix.join(folder, WORKSPACE_FILE);
    const text = tryRead(files, file);
    if (text) return { file, content: loadWorkspace(text, (path) => files.read(posix.join(folder, path)), account) };
  }
  return undefined;
}
