/** Finds the Terraform root modules, Monaco accounts and exports of the IAM API among the files of a repository. */
import { posix } from "node:path";
import { monacoAccounts } from "../monaco/find-monaco-accounts.js";
import { localModuleFolders } from "../terraform/read-terraform.js";
import type { AccountSource } from "./declarations.js";
import { type FileSystem, filesBelow, filesIn, tryRead } from "./file-system.js";
import {
  declaresDynatraceAccess,
  isIamApiGroupList,
  isIamApiJson,
  isMonacoAccountText,
  isPlainJsonFile,
  isTerraformFile,
  isTerraformShowJson,
  isVariablesFile,
  isYamlFile,
} from "./recognize.js";

/** Returns every account in a folder or below it. A plan or a state is only read when it is named. */
export function accountsBelow(files: FileSystem, folder: string): AccountSource[] {
  return accountsOfFiles(files, [...filesBelow(files, folder)]).filter(({ reader }) => reader !== "terraform-json");
}

/** Returns the accounts that these files belong to. A module that another of them calls is not an account of its own. */
export function accountsOfFiles(files: FileSystem, paths: readonly string[]): AccountSource[] {
  const foldersOf = (found: readonly string[]): string[] => [...new Set(found.map((path) => posix.dirname(path)))];
  const hasText = (test: (text: string) => boolean) => (path: string) => test(tryRead(files, path) ?? "");
  const jsonFiles = paths.filter(isPlainJsonFile);
  const plans = jsonFiles.filter(hasText(isTerraformShowJson));
  const exports = jsonFiles.filter(hasText((text) => isIamApiJson(text) && !isTerraformShowJson(text)));
  const isExport = hasText((text) => (isIamApiJson(text) || isIamApiGroupList(text)) && !isTerraformShowJson(text));
  return [
    ...rootModules(files, foldersOf(paths.filter((path) => isTerraformFile(path) || isVariablesFile(path)))),
    ...monacoAccounts(files, foldersOf(paths.filter(isYamlFile).filter(hasText(isMonacoAccountText)))),
    ...plans.map((path): AccountSource => ({ reader: "terraform-json", folder: posix.dirname(path), paths: [path] })),
    ...foldersOf(exports).map(
      (folder): AccountSource => ({
        reader: "iam-api",
        folder,
        paths: filesIn(files, folder).filter(isPlainJsonFile).filter(isExport),
      }),
    ),
  ];
}

function rootModules(files: FileSystem, folders: readonly string[]): AccountSource[] {
  const calls = new Map<string, string[]>();
  const textsIn = (folder: string): (string | undefined)[] =>
    filesIn(files, folder)
      .filter(isTerraformFile)
      .map((path) => tryRead(files, path));
  function calledBy(folder: string): string[] {
    const hasModules = (): boolean => textsIn(folder).some((text) => /\bmodule\b/.test(text ?? ""));
    const called = calls.get(folder) ?? (hasModules() ? localModuleFolders(files, folder) : []);
    calls.set(folder, called);
    return called;
  }
  function declaresAccess(root: string): boolean {
    const reachable = new Set([root]);
    for (const folder of reachable) {
      // A file that cannot be read may declare access too.
      if (textsIn(folder).some((text) => text === undefined || declaresDynatraceAccess(text))) return true;
      for (const called of calledBy(folder)) reachable.add(called);
    }
    return false;
  }
  const candidates = folders.filter(declaresAccess);
  const childModules = new Set(candidates.flatMap(calledBy));
  const roots = candidates.filter((folder) => !childModules.has(folder));
  // Modules that call each other in a circle have no root, but must not go unread.
  return (roots.length > 0 ? roots : candidates.slice(0, 1)).map((folder) => ({
    reader: "terraform",
    folder,
    paths: [],
  }));
}
