/**
 * Finds and lints the Terraform and Monaco accounts that a file is part of, so that the editor shows the same findings
 * as `pail check`. Open files are read from the editor, with their unsaved changes, and all others from disk.
 */
import { statSync } from "node:fs";
import { dirname, posix, resolve } from "node:path";
import type { TextDocument } from "vscode-languageserver-textdocument";
import type { Finding } from "../server/policy/syntax/finding.js";
import type { AccountSource } from "../server/workspace/account/declarations.js";
import { diskFileSystem, gitRoot, pathFromRoot } from "../server/workspace/account/disk-file-system.js";
import { type FileSystem, filesBelow, filesIn, withTexts } from "../server/workspace/account/file-system.js";
import { accountsOfFiles } from "../server/workspace/account/find-accounts.js";
import { type LoadedAccount, loadAccount } from "../server/workspace/account/load-account.js";
import { isTerraformFile } from "../server/workspace/account/recognize.js";
import { WORKSPACE_FILE_NAME } from "../server/workspace/file-kind.js";
import { lintAccount } from "../server/workspace/lint/lint-account.js";
import { lintWorkspace } from "../server/workspace/lint/lint-workspace.js";
import { uriToPath } from "./project.js";

/** The same object is returned until a file changes, so callers can compare by identity. */
export interface AccountFile {
  /** A module that several root modules call is part of each of their accounts. */
  accounts: LoadedAccount[];
  /** The findings of those accounts that are in this file. For a pail.yaml, these are all of its findings. */
  findings: Finding[];
}

/** The search for root modules stops after this many files, so that a huge repository cannot stall the editor. */
const MAX_FILES_SEARCHED = 20_000;

export class AccountFinder {
  readonly #openDocuments: () => readonly TextDocument[];
  readonly #editorFolders: () => readonly string[];
  readonly #snapshots = new Map<string, Snapshot>();

  constructor(openDocuments: () => readonly TextDocument[], editorFolders: () => readonly string[] = () => []) {
    this.#openDocuments = openDocuments;
    this.#editorFolders = editorFolders;
  }

  /** Returns undefined for a file that no account reads. */
  find(uri: string): AccountFile | undefined {
    const path = uriToPath(uri);
    if (path === undefined) return undefined;
    const editorFolder = this.#editorFolders().find((folder) => !pathFromRoot(folder, path).startsWith("../"));
    const root = gitRoot(dirname(path)) ?? editorFolder ?? dirname(path);
    const openTexts = new Map<string, string>();
    for (const document of this.#openDocuments()) {
      const openPath = uriToPath(document.uri);
      if (openPath !== undefined) openTexts.set(pathFromRoot(root, openPath), document.getText());
    }
    const cached = this.#snapshots.get(root);
    const snapshot = cached?.isCurrent(openTexts) ? cached : new Snapshot(root, openTexts);
    this.#snapshots.set(root, snapshot);
    return snapshot.find(pathFromRoot(root, path));
  }

  /** Call this when files may have been added, since a new root module anywhere may call an open file's module. */
  forget(): void {
    this.#snapshots.clear();
  }
}

/** The accounts of one repository, for as long as none of the files that they were read from changes. */
class Snapshot {
  readonly #root: string;
  readonly #openTexts: ReadonlyMap<string, string>;
  readonly #files: FileSystem;
  /** The open files that were looked at, whether or not they turned out to be part of an account. */
  readonly #readPaths = new Set<string>();
  readonly #stamps = new Map<string, string>();
  readonly #linted = new Map<string, { account: LoadedAccount; findings: Map<string, Finding[]> }>();
  readonly #byPath = new Map<string, AccountFile | undefined>();
  #rootModules?: AccountSource[];

  constructor(root: string, openTexts: ReadonlyMap<string, string>) {
    this.#root = root;
    this.#openTexts = openTexts;
    const readers = [...openTexts]
      .filter(([path]) => !path.startsWith("../"))
      .map(([path, text]) => [path, () => text] as const);
    const files = withTexts(diskFileSystem(root), new Map(readers));
    this.#files = {
      list: (folder) => files.list(folder),
      read: (path) => {
        this.#readPaths.add(posix.normalize(path));
        return files.read(path);
      },
    };
  }

  isCurrent(openTexts: ReadonlyMap<string, string>): boolean {
    // Not every editor reports changes on disk, so the files' times and sizes are compared each time.
    return (
      openTexts.size === this.#openTexts.size &&
      [...openTexts].every(
        ([path, text]) =>
          this.#openTexts.has(path) && (!this.#readPaths.has(path) || this.#openTexts.get(path) === text),
      ) &&
      [...this.#stamps].every(([path, stamp]) => this.#stamp(path) === stamp)
    );
  }

  find(path: string): AccountFile | undefined {
    if (!this.#byPath.has(path)) this.#byPath.set(path, this.#lintFile(path));
    return this.#byPath.get(path);
  }

  #lintFile(path: string): AccountFile | undefined {
    const isWorkspace = WORKSPACE_FILE_NAME.test(path);
    const named = isWorkspace ? filesIn(this.#files, posix.dirname(path)) : [path];
    const others = accountsOfFiles(
      this.#files,
      named.filter((name) => !isTerraformFile(name)),
    ).filter(({ reader }) => reader !== "terraform");
    const rootModules = this.#findRootModules().map((source) => this.#lint(source));
    // A YAML file that Terraform reads is no Monaco file, whatever it looks like.
    const isReadByTerraform = !isWorkspace && rootModules.some(({ account }) => account.texts.has(path));
    const linted = [...rootModules, ...(isReadByTerraform ? [] : others.map((source) => this.#lint(source)))].filter(
      ({ account, findings }) =>
        isWorkspace
          ? account.ownsWorkspace && account.workspace?.file === path
          : account.texts.has(path) || findings.has(path),
    );
    const workspace = linted[0]?.account.workspace;
    if (linted.length === 0) return undefined;
    return {
      accounts: linted.map(({ account }) => account),
      findings:
        isWorkspace && workspace
          ? lintWorkspace(workspace.content).findings
          : linted.flatMap(({ findings }) => findings.get(path) ?? []),
    };
  }

  #findRootModules(): AccountSource[] {
    if (this.#rootModules) return this.#rootModules;
    const paths = new Set([...this.#openTexts.keys()].filter((path) => !path.startsWith("../")));
    for (const path of filesBelow(this.#files, ".")) if (paths.add(path).size > MAX_FILES_SEARCHED) break;
    this.#rootModules = accountsOfFiles(this.#files, [...paths].filter(isTerraformFile));
    return this.#rootModules;
  }

  #lint(source: AccountSource): { account: LoadedAccount; findings: Map<string, Finding[]> } {
    const key = JSON.stringify(source);
    const cached = this.#linted.get(key);
    if (cached) return cached;
    const account = loadAccount(this.#files, source);
    const linted = { account, findings: lintAccount(account) };
    this.#linted.set(key, linted);
    for (const path of account.texts.keys())
      for (const watched of [path, posix.dirname(path)]) this.#stamps.set(watched, this.#stamp(watched));
    return linted;
  }

  #stamp(path: string): string {
    try {
      const { mtimeMs, ctimeMs, size } = statSync(resolve(this.#root, path));
      return `${mtimeMs} ${ctimeMs} ${size}`;
    } catch {
      return "missing";
    }
  }
}
