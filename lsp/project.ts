/**
 * Finds and loads the Pail workspace that a file belongs to, which is that of the nearest pail.yaml above it. Open
 * files are read from the editor, with their unsaved changes, and all others from disk. The loaded workspace is called
 * a project here, because "workspace" means the editor's open folders in the protocol.
 */
import { readFileSync, statSync } from "node:fs";
import { basename, dirname, join, relative, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { TextDocument } from "vscode-languageserver-textdocument";
import { lintWorkspace, type WorkspaceLint } from "../server/workspace/lint/lint-workspace.js";
import { loadWorkspace } from "../server/workspace/pail-yaml/load-workspace.js";
import { decodeText } from "../server/workspace/text-encoding.js";
import { WORKSPACE_FILE, type Workspace } from "../server/workspace/workspace.js";

/** The same Project object is returned until one of its files changes, so callers can compare projects by identity. */
export interface Project {
  folder: string;
  workspace: Workspace;
  lint: WorkspaceLint;
  /** Returns the URI of one of the project's files. For an open file, it is spelt exactly as the editor spells it. */
  fileUri(file: string): string;
}

/** A file's project, and its path relative to the project's folder, separated by `/`. */
export interface ProjectFile {
  project: Project;
  file: string;
}

/**
 * Returns undefined for a file that belongs to no project. While `isTyping` is true, changes to this policy do not
 * reload the project. That keeps typing fast, and the policy's findings need only the project's other files.
 */
export type FindProjectFile = (uri: string, isTyping?: boolean) => ProjectFile | undefined;

/** A file's text, the error that occurred when it was read, or undefined if the file does not exist. */
type FileContent = string | Error | undefined;

export function createProjectFinder(
  openDocuments: () => readonly TextDocument[],
  warn?: (problem: string) => void,
): FindProjectFile {
  const diskCache = new Map<string, { stamp: string; text: string | Error }>();
  const projectCache = new Map<string, { project: Project; texts: Map<string, FileContent> }>();

  // Not every editor reports changes on disk, so each read compares the file's times and size with the cached ones.
  function readDisk(path: string): FileContent {
    const stamp = fileStamp(path);
    if (stamp === undefined) return undefined;
    if (diskCache.get(path)?.stamp === stamp) return diskCache.get(path)?.text;
    const text = readText(path);
    diskCache.set(path, { stamp, text });
    // Any other unreadable file is reported as a finding in pail.yaml. For pail.yaml itself, a warning is shown.
    if (text instanceof Error && basename(path) === WORKSPACE_FILE)
      warn?.(`${path} cannot be read, so it is ignored. ${text.message}`);
    return text;
  }

  /** Returns the cached project if every file that it was loaded from is unchanged, and otherwise loads it again. */
  function loadProject(folder: string, read: (path: string) => FileContent, ignoredPath?: string): Project | undefined {
    const cached = projectCache.get(folder);
    if (cached && [...cached.texts].every(([path, text]) => path === ignoredPath || read(path) === text))
      return cached.project;
    const yaml = read(join(folder, WORKSPACE_FILE));
    if (typeof yaml !== "string") return undefined;
    const texts = new Map<string, FileContent>([[join(folder, WORKSPACE_FILE), yaml]]);
    const workspace = loadWorkspace(yaml, (file) => {
      const text = read(join(folder, file));
      texts.set(join(folder, file), text);
      if (text instanceof Error) throw text;
      return text;
    });
    const fileUri = (file: string): string =>
      openDocuments().find(({ uri }) => uriToPath(uri) === join(folder, file))?.uri ??
      pathToFileURL(join(folder, file)).href;
    const project = { folder, workspace, lint: lintWorkspace(workspace), fileUri };
    projectCache.set(folder, { project, texts });
    return project;
  }

  return (uri, isTyping) => {
    const path = uriToPath(uri);
    if (path === undefined) return undefined;
    const open = new Map(openDocuments().map((document) => [uriToPath(document.uri), document]));
    const ignoredPath = isTyping && basename(path) !== WORKSPACE_FILE ? path : undefined;
    const read = (file: string): FileContent => open.get(file)?.getText() ?? readDisk(file);
    let folder = dirname(path);
    while (read(join(folder, WORKSPACE_FILE)) === undefined && folder !== dirname(folder)) folder = dirname(folder);
    const project = loadProject(folder, read, ignoredPath);
    return project && { project, file: relative(folder, path).replaceAll(sep, "/") };
  };
}

export function uriToPath(uri: string): string | undefined {
  try {
    return uri.startsWith("file:") ? fileURLToPath(uri) : undefined;
  } catch {
    return undefined;
  }
}

/** Returns a string that changes whenever the file does, or undefined if the path is not a file. */
function fileStamp(path: string): string | undefined {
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
