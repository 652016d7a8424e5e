/** Finds and loads the two versions that `pail diff` compares, from the disk or from git. */

import { existsSync, statSync } from "node:fs";
import { basename, dirname, extname, join } from "node:path";
import { badInput, PailError, quoted } from "../../core/errors.js";
import type { NamedPolicy } from "../../policy/analysis/diff/diff.js";
import { lintPolicy } from "../../policy/lint/lint.js";
import { hasErrors, toDiagnostics } from "../../policy/syntax/finding.js";
import { parsePolicy } from "../../policy/syntax/parser.js";
import { mayBelongToAccount } from "../../workspace/account/recognize.js";
import { detectFileKind, isTemplate } from "../../workspace/file-kind.js";
import { diskReader, readRequiredFile } from "../../workspace/read-from-disk.js";
import { WORKSPACE_FILE } from "../../workspace/workspace.js";
import { revisionReader } from "./git.js";
import { defaultPath, type Version } from "./open-accounts.js";
import { targetOfPolicyFile } from "./policy-target.js";

/**
 * Each argument is a path, `REVISION:PATH` or a revision. A revision on its own uses the other argument's path, or else
 * the nearest workspace or account.
 */
export function locateVersions(oldArgument: string, newArgument: string | undefined): [Version, Version] {
  const old = parseVersionArgument(oldArgument);
  const next: VersionArgument = newArgument === undefined ? {} : parseVersionArgument(newArgument);
  const path = next.path ?? old.path ?? nearestWorkspace(oldArgument);
  return [versionAt(old.path ?? path, old.revision), versionAt(path, next.revision)];
}

/** Locates the one version that `pail access`, `pail test` or `pail check` works on. */
export function locateVersion(argument: string | undefined): Version {
  if (argument === undefined) return versionAt(defaultPath());
  const { path, revision } = parseVersionArgument(argument);
  return versionAt(path ?? nearestWorkspace(argument), revision);
}

export function versionAt(path: string, revision?: string): Version {
  const isFolder = existsSync(path) ? statSync(path).isDirectory() : extname(path) === "";
  const file = isFolder ? join(path, WORKSPACE_FILE) : path;
  const kind = versionKind(file);
  if (revision === undefined) return { kind, file, prefix: "", read: diskReader(dirname(file)) };
  const read = revisionReader(revision, dirname(file));
  if (read) return { kind, file, revision, prefix: `${revision}:`, read };
  throw new PailError(
    "NOT_FOUND",
    `${quoted(revision)} is neither a file nor a git revision. In a shallow clone, fetch it first.`,
  );
}

function versionKind(file: string): Version["kind"] {
  if (/\.ya?ml$/i.test(file) || mayBelongToAccount(file)) return "workspace";
  return detectFileKind(file) === "boundary" ? "boundary" : "policy";
}

/** Treats a file that a git revision does not have as empty, since it granted nothing at that revision. */
export function emptyIfMissing(version: Version): Version {
  const name = basename(version.file);
  if (version.prefix === "" || version.read(name) !== undefined) return version;
  return { ...version, read: (path) => (path === name ? "" : undefined) };
}

/**
 * A template cannot be compared on its own. Returns the reason for such a file, and undefined for any other. Throws
 * NOT_FOUND if a policy file does not exist.
 */
export function whyNotComparable(version: Version): string | undefined {
  if (version.kind === "workspace") return undefined;
  const { file, read, prefix } = emptyIfMissing(version);
  const text = readRequiredFile(file, read, prefix);
  if (version.kind !== "policy" || !isTemplate(file) || !needsTemplateEngine(text)) return undefined;
  return `${prefix}${file} is a template, which cannot be compared; compare the Terraform modules that fill it in, or save the final text of each policy as a .policy file`;
}

/**
 * Whether the text has a part for a template engine to fill in. A misspelt placeholder does not count, because it is
 * reported as an error in the policy.
 */
function needsTemplateEngine(text: string): boolean {
  const { templated, tokens, findings } = parsePolicy(text, { template: true });
  const unknown = tokens.some(({ value }) => value?.parts.some((part) => part.kind === "unknown"));
  return templated || (unknown && !hasErrors(findings));
}

export function loadPolicyVersion({ file, read, prefix }: Version): NamedPolicy {
  const name = prefix + file;
  const { syntax, findings } = lintPolicy(readRequiredFile(file, read, prefix), { template: isTemplate(file) });
  const errors = toDiagnostics(syntax.text, findings).filter(({ severity }) => severity === "ERROR");
  if (errors.length === 0) return { name, syntax, target: targetOfPolicyFile(file) };
  const lines = errors.map(({ line, column, message }) => `${name}:${line}:${column}: ${message}`);
  throw badInput(`A policy with an error cannot be compared.\n${lines.join("\n")}`);
}

function nearestWorkspace(argument: string): string {
  try {
    return defaultPath();
  } catch (error) {
    if (!(error instanceof PailError)) throw error;
    throw new PailError(
      "NOT_FOUND",
      `There is no file or folder ${quoted(argument)}, so it is treated as a git revision. ${error.message}`,
    );
  }
}

interface VersionArgument {
  revision?: string;
  path?: string;
}

/**
 * An existing path is always a path. Otherwise the argument is `REVISION:PATH` if it has a colon (but not after a drive
 * letter), a path if it starts or ends like one, and a revision in every other case.
 */
function parseVersionArgument(argument: string): VersionArgument {
  if (existsSync(argument)) return { path: argument };
  const [, revision, path] = /^([^:]{2,}|@):(.*)$/s.exec(argument) ?? [];
  if (revision !== undefined) return { revision, path: path || undefined };
  return /^\.{0,2}[\\/]|\.yaml$/i.test(argument) || detectFileKind(argument) || mayBelongToAccount(argument)
    ? { path: argument }
    : { revision: argument };
}
