/** The pail.yaml that a file belongs to, loaded from the editor's unsaved texts and, for the rest, from disk. */
import { readFileSync, statSync } from "node:fs";
import { basename, dirname, join, relative, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { TextDocument } from "vscode-languageserver-textdocument";
import { decodeText } from "../server/workspace/decode.js";
import { lintWorkspace, type WorkspaceLint } from "../server/workspace/lint.js";
import { loadWorkspace } from "../server/workspace/load.js";
import { WORKSPACE_FILE, type Workspace } from "../server/workspace/workspace.js";

/** The same object stands until one of its files changes. */
export interface Project {
  folder: string;
  workspace: Workspace;
  lint: WorkspaceLint;
  /** As the editor spells it, if the file is open. */
  uriOf(file: string): string;
}

/** A file's project, and its path from the project's folder, with `/`. */
export interface Membership {
  project: Project;
  file: string;
}

/** With `typing`, a policy's own edits do not load its project again: its findings depend on the other files. */
export type FindMembership = (uri: string, typing?: boolean) => Membership | undefined;

/** Undefined where there is no such file. */
type Content = string | Error | undefined;

export function createProjects(
  openDocuments: () => readonly TextDocument[],
  warn?: (problem: string) => void,
): FindMembership {
  const onDisk = new Map<string, { stamp: string; text: string | Error }>();
  const loaded = new Map<string, { project: Project; texts: Map<string, Content> }>();

  // Not every editor reports changes on disk, so each use looks at the file's stamp.
  function readDisk(path: string): Content {
    const stamp = stampOf(path);
    if (stamp === undefined) return undefined;
    if (onDisk.get(path)?.stamp === stamp) return onDisk.get(path)?.text;
    const text = readText(path);
    onDisk.set(path, { stamp, text });
    // Any other file that cannot be read gets a finding in pail.yaml.
    if (text instanceof Error && basename(path) === WORKSPACE_FILE) warn?.(`${path} is not used. ${text.message}`);
    return text;
  }

  function load(folder: string, read: (path: string) => Content, ignored?: string): Project | undefined {
    const known = loaded.get(folder);
    if (known && [...known.texts].every(([path, text]) => path === ignored || read(path) === text))
      return known.project;
    const yaml = read(join(folder, WORKSPACE_FILE));
    if (typeof yaml !== "string") return undefined;
    const texts = new Map<string, Content>([[join(folder, WORKSPACE_FILE), yaml]]);
    const workspace = loadWorkspace(yaml, (file) => {
      const text = read(join(folder, file));
      texts.set(join(folder, file), text);
      if (text instanceof Error) throw text;
      return text;
    });
    const uriOf = (file: string): string =>
      openDocuments().find(({ uri }) => pathOf(uri) === join(folder, file))?.uri ??
      pathToFileURL(join(folder, file)).href;
    const project = { folder, workspace, lint: lintWorkspace(workspace), uriOf };
    loaded.set(folder, { project, texts });
    return project;
  }

  return (uri, typing) => {
    const path = pathOf(uri);
    if (path === undefined) return undefined;
    const open = new Map(openDocuments().map((document) => [pathOf(document.uri), document]));
    const ignored = typing && basename(path) !== WORKSPACE_FILE ? path : undefined;
    const read = (file: string): Content => open.get(file)?.getText() ?? readDisk(file);
    let folder = dirname(path);
    while (read(join(folder, WORKSPACE_FILE)) === undefined && folder !== dirname(folder)) folder = dirname(folder);
    const project = load(folder, read, ignored);
    return project && { project, file: relative(folder, path).replaceAll(sep, "/") };
  };
}

function pathOf(uri: string): string | undefined {
  try {
    return uri.startsWith("file:") ? fileURLToPath(uri) : undefined;
  } catch {
    return undefined;
  }
}

function stampOf(path: string): string | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats?.isFile() ? `${stats.mtimeMs} ${stats.ctimeMs} ${stats.size}` : undefined;
  } catch {
    return undefined;
  }
}

function readText(path: string): string | Error {
  try {
    return decodeText(readFileSync(path)).text;
  } catch (error) {
    return error as Error;
  }
}
