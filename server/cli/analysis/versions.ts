/** The two things that `pail diff` compares, from the disk or from git. */
import { existsSync, statSync } from "node:fs";
import { basename, dirname, extname, join } from "node:path";
import { badInput, PailError, quoted } from "../../core/errors.js";
import type { NamedPolicy } from "../../policy/analysis/diff/diff.js";
import { lintPolicy } from "../../policy/lint/lint.js";
import { hasErrors, toDiagnostics } from "../../policy/syntax/finding.js";
import { parsePolicy } from "../../policy/syntax/parser.js";
import { diskReader, locateWorkspace, readWorkspace, requireText } from "../../workspace/disk.js";
import { fileKindOf, isTemplate } from "../../workspace/hosts/file-kind.js";
import { extractMonaco } from "../../workspace/hosts/monaco.js";
import { type ReadFile, WORKSPACE_FILE, type Workspace } from "../../workspace/workspace.js";
import { revisionReader } from "./git.js";

export interface Version {
  kind: "workspace" | "policy" | "boundary";
  file: string;
  /** `main:` for a revision, else empty. */
  prefix: string;
  read: ReadFile;
}

/** Each argument is a path, `REVISION:PATH`, or a revision of the path that the other one names. */
export function locateVersions(oldArgument: string, newArgument: string | undefined): [Version, Version] {
  const old = parseVersionArgument(oldArgument);
  const next: VersionArgument = newArgument === undefined ? {} : parseVersionArgument(newArgument);
  const version = ({ revision, path = next.path ?? old.path ?? nearestWorkspace(oldArgument) }: VersionArgument): Version => {
    const isFolder = existsSync(path) ? statSync(path).isDirectory() : extname(path) === "";
    const file = isFolder ? join(path, WORKSPACE_FILE) : path;
    const kind = /\.ya?ml$/i.test(file) ? "workspace" : fileKindOf(file) === "boundary" ? "boundary" : "policy";
    if (revision === undefined) return { kind, file, prefix: "", read: diskReader(dirname(file)) };
    const read = revisionReader(revision, dirname(file));
    if (read) return { kind, file, prefix: `${revision}:`, read };
    throw new PailError(
      "NOT_FOUND",
      `${quoted(revision)} is neither a file nor a git revision. In a shallow clone, fetch it first.`,
    );
  };
  return [version(old), version(next)];
}

/** What a revision does not have yet granted nothing there. */
export function emptyIfMissing(version: Version): Version {
  const name = basename(version.file);
  if (version.prefix === "" || version.read(name) !== undefined) return version;
  return { ...version, read: (path) => (path === name ? "" : undefined) };
}

/** Why a file that `pail check` reads cannot be compared. Throws NOT_FOUND if there is no such file. */
export function obstacleIn(version: Version): string | undefined {
  const { file, read, prefix } = emptyIfMissing(version);
  const text = requireText(file, read, prefix);
  const kind = fileKindOf(file);
  const refusal = (what: string): string =>
    `${prefix}${file} is ${what}, which cannot be compared; compare the finished policies, as .policy files`;
  if (kind === "terraform") return refusal("a Terraform file");
  if (kind === "monaco" && extractMonaco(text).regions.length > 0) return refusal("a Monaco file");
  return kind === "policy" && isTemplate(file) && needsTemplateEngine(text) ? refusal("a template") : undefined;
}

/** Whether a template engine has something to fill in. A misspelt placeholder is an error of the policy instead. */
function needsTemplateEngine(text: string): boolean {
  const { templated, tokens, findings } = parsePolicy(text, { template: true });
  const unknown = tokens.some(({ value }) => value?.parts.some((part) => part.kind === "unknown"));
  return templated || (unknown && !hasErrors(findings));
}

export function loadWorkspaceVersion({ file, read, prefix }: Version): Workspace {
  return readWorkspace(file, read, prefix);
}

export function loadPolicyVersion({ file, read, prefix }: Version): NamedPolicy {
  const name = prefix + file;
  const { syntax, findings } = lintPolicy(requireText(file, read, prefix), { template: isTemplate(file) });
  const errors = toDiagnostics(syntax.text, findings).filter(({ severity }) => severity === "ERROR");
  if (errors.length === 0) return { name, syntax };
  const lines = errors.map(({ line, column, message }) => `${name}:${line}:${column}: ${message}`);
  throw badInput(`A policy with an error cannot be compared.\n${lines.join("\n")}`);
}

function nearestWorkspace(argument: string): string {
  try {
    return locateWorkspace();
  } catch (error) {
    if (!(error instanceof PailError)) throw error;
    throw new PailError(
      "NOT_FOUND",
      `${quoted(argument)} is no file or folder, so it is taken for a git revision. ${error.message}`,
    );
  }
}

interface VersionArgument {
  revision?: string;
  path?: string;
}

function parseVersionArgument(argument: string): VersionArgument {
  if (existsSync(argument)) return { path: argument };
  const [, revision, path] = /^([^:]{2,}|@):(.*)$/s.exec(argument) ?? [];
  if (revision !== undefined) return { revision, path: path || undefined };
  return /^\.{0,2}[\\/]|\.yaml$/i.test(argument) || fileKindOf(argument) ? { path: argument } : { revision: argument };
}
