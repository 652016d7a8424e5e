/** The state that the steps of `loadWorkspace` share: the parsed pail.yaml, and what they have found in it so far. */

import { quoted } from "../../core/errors.js";
import { findTable } from "../../policy/catalog/tables.js";
import type { Target } from "../../policy/catalog/target.js";
import { didYouMean } from "../../policy/lint/message-text.js";
import type { Finding, Fix } from "../../policy/syntax/finding.js";
import type { TextSpan } from "../../policy/syntax/span.js";
import type { NameKind, NameOccurrence, NeighbouringAccount } from "../workspace.js";
import type { YamlPath, YamlSource } from "./parse-yaml.js";

/** The codes of the errors that loading can report. docs/lint-rules.md explains each of them. */
export const WORKSPACE_CODES = [
  "invalid-yaml",
  "invalid-workspace",
  "duplicate-name",
  "unknown-name",
  "missing-file",
  "missing-parameter",
  "unused-parameter",
  "invalid-parameter",
] as const;

export interface LoadContext {
  yaml: YamlSource;
  /** The workspace's target. It is set once the settings have been read, before any section is loaded. */
  target?: Target;
  account?: NeighbouringAccount;
  findings: Finding[];
  mentions: NameOccurrence[];
}

export function reportError(
  { findings }: LoadContext,
  code: (typeof WORKSPACE_CODES)[number],
  span: TextSpan,
  message: string,
  fix?: Fix,
): void {
  findings.push({ code, severity: "error", message, span, ...(fix && { fix }) });
}

/** Checks that the workspace's target has the table. The schema has already checked that some target has it. */
export function checkTableExists(context: LoadContext, table: string, path: YamlPath): boolean {
  if (findTable(table, context.target)) return true;
  const message = `Only Grail has the table ${table}. If this workspace describes Grail, add \`target: grail\`.`;
  reportError(context, "invalid-workspace", context.yaml.spanAt(path), message);
  return false;
}

/**
 * Checks that the name at `path` is one of the `known` names. If it is, the use is recorded for the editor's "find
 * references". If it is not, an error suggests a similar name.
 */
export function checkReference(
  context: LoadContext,
  kind: NameKind,
  name: string,
  known: ReadonlySet<string>,
  path: YamlPath,
): boolean {
  const span = context.yaml.spanAt(path);
  if (known.has(name)) {
    context.mentions.push({ kind, name, span, isDeclaration: false });
    return true;
  }
  const { advice, fix } = didYouMean({ text: name, span }, known, quoted);
  reportError(context, "unknown-name", span, `The workspace has no ${kind} ${quoted(name)}.${advice}`, fix);
  return false;
}
