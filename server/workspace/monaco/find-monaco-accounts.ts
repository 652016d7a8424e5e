/** Decides which of Monaco's files make up one account. */
import { posix } from "node:path";
import type { AccountSource } from "../account/declarations.js";
import { type FileSystem, filesBelow, foldersUpFrom, tryRead } from "../account/file-system.js";
import { isYamlFile, mayHoldMonacoResources } from "../account/recognize.js";
import { manifestsOf } from "./manifest.js";
import { readMonaco } from "./read-monaco.js";

/** How many folders above a file are searched for the things that it refers to. */
const MAX_LEVELS = 2;

/** Returns the accounts that the Monaco files in these folders belong to. */
export function monacoAccounts(files: FileSystem, folders: readonly string[]): AccountSource[] {
  const accounts: AccountSource[] = [];
  for (const folder of folders) {
    const isCovered = accounts.some(({ paths }) => paths.some((path) => posix.dirname(path) === folder));
    if (!isCovered) accounts.push(accountOfManifest(files, folder) ?? smallestCompleteAccount(files, folder));
  }
  const isPartOf = (a: AccountSource, b: AccountSource): boolean =>
    a.paths.length < b.paths.length && a.paths.every((path) => b.paths.includes(path));
  return accounts.filter((account) => !accounts.some((other) => isPartOf(account, other)));
}

/** Monaco deploys all the projects of a manifest to an account together. */
function accountOfManifest(files: FileSystem, folder: string): AccountSource | undefined {
  const [nearest] = manifestsOf(files, folder);
  if (!nearest) return undefined;
  const paths = new Set(nearest.projects.flatMap((project) => monacoFilesBelow(files, project.folder)));
  return { reader: "monaco", folder: posix.dirname(nearest.manifest), paths: [...paths] };
}

/** Without a manifest, an account grows to the folders around it if that resolves more of its references. */
function smallestCompleteAccount(files: FileSystem, start: string): AccountSource {
  let best: AccountSource = { reader: "monaco", folder: start, paths: monacoFilesBelow(files, start) };
  let dangling: number | undefined;
  for (const folder of foldersUpFrom(start).slice(1, MAX_LEVELS + 1)) {
    const paths = monacoFilesBelow(files, folder);
    if (paths.length === best.paths.length) continue;
    dangling ??= countDanglingReferences(files, best.paths);
    if (dangling === 0) break;
    const count = countDanglingReferences(files, paths);
    if (count >= dangling) continue;
    best = { reader: "monaco", folder, paths };
    dangling = count;
  }
  return best;
}

export function countDanglingReferences(files: FileSystem, paths: readonly string[]): number {
  const { policies, boundaries, groups, users, bindingSets } = readMonaco(files, paths);
  const ids = new Set([...policies, ...boundaries, ...groups].map(({ id }) => id));
  const references = [
    ...bindingSets.flatMap(({ bindings }) => bindings).flatMap((binding) => [binding.policy, ...binding.boundaries]),
    ...users.flatMap((user) => user.groups),
  ];
  return references.filter((reference) => reference.kind === "id" && !ids.has(reference.id)).length;
}

function monacoFilesBelow(files: FileSystem, folder: string): string[] {
  return [...filesBelow(files, folder)].filter(isYamlFile).filter((path) => {
    const text = tryRead(files, path);
    // A file that cannot be read is included, so that it is named as unread.
    return text === undefined || mayHoldMonacoResources(text);
  });
}
