/**
 * Completes the names and file paths that pail.yaml refers to. Its keys are completed by the editor's YAML support,
 * from pail.schema.json. The current line is read with regular expressions, because YAML that is being typed rarely
 * parses.
 */
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { CompletionItemKind } from "vscode-languageserver";
import { tablesOf } from "../../server/policy/catalog/tables.js";
import type { TextSpan } from "../../server/policy/syntax/span.js";
import { detectFileKind } from "../../server/workspace/file-kind.js";
import type { NameKind } from "../../server/workspace/workspace.js";
import type { Project } from "../project.js";
import { knownNames } from "../workspace-names.js";
import type { Proposal } from "./proposal.js";

const NAME_KIND_BY_KEY: ReadonlyMap<string, NameKind | "table"> = new Map([
  ["bucket", "bucket"],
  ["buckets", "bucket"],
  ["group", "group"],
  ["groups", "group"],
  ["user", "user"],
  ["policy", "policy"],
  ["boundaries", "boundary"],
  ["table", "table"],
  ["tables", "table"],
]);

const MAX_FOLDER_DEPTH = 3;
const MAX_LINE_LENGTH = 2000;

export function workspaceProposals(
  project: Project,
  offset: number,
): { proposals: Proposal[]; span: TextSpan } | undefined {
  const { text } = project.workspace;
  const lines = text.slice(0, offset).split(/\r\n?|\n/);
  const line = lines.pop() ?? "";
  const found = line.length < MAX_LINE_LENGTH ? (valueAfterKey(line) ?? valueInBlockList(line, lines)) : undefined;
  const kind = found && NAME_KIND_BY_KEY.get(found.key);
  if (!found || !kind) return undefined;
  const files = kind === "policy" || kind === "boundary" ? listFiles(project.folder, "", MAX_FOLDER_DEPTH) : [];
  // A file that bindings only give by its path also has a name, but a binding cannot refer to it by that name.
  const isReferableByName = (name: string): boolean =>
    !project.workspace.mentions.some((mention) => mention.name === name && mention.file) ||
    project.workspace.mentions.some((mention) => mention.name === name && mention.isDeclaration);
  const names =
    kind === "table"
      ? tablesOf(project.workspace.target).map(({ name }) => name)
      : knownNames(kind, project.workspace).filter(isReferableByName);
  const propose = (label: string, itemKind: CompletionItemKind): Proposal => ({
    label,
    kind: itemKind,
    detail: kind,
    text: found.quote || /^\w[\w ./-]*$/.test(label) ? label : JSON.stringify(label),
  });
  return {
    proposals: [
      ...files.filter((file) => detectFileKind(file) === kind).map((file) => propose(file, CompletionItemKind.File)),
      ...names.map((name) => propose(name, CompletionItemKind.Value)),
    ],
    span: { start: offset - found.typed.length, end: offset + text.slice(offset).search(/[^\w./-]|$/) },
  };
}

/** A value that is being typed: the key that it belongs to, its opening quote if it has one, and its text so far. */
interface PartialValue {
  key: string;
  quote: string;
  typed: string;
}

/**
 * Matches a value on the same line as its key, as in `bucket: che` or `groups: [a, che`. A top-level key is not
 * matched, because its list declares names rather than referring to them.
 */
function valueAfterKey(line: string): PartialValue | undefined {
  const [, key, quote = "", typed = ""] =
    /^[^#]*[\s{,](\w+): +(?:\[(?:[^[\]{}]*,)? *)?(["']?)([\w./-][\w ./-]*)?$/.exec(line) ?? [];
  return key === undefined ? undefined : { key, quote, typed };
}

/** Matches an item of a block list, as in `- che`, and looks for the list's key in the lines above. */
function valueInBlockList(line: string, above: readonly string[]): PartialValue | undefined {
  const [, indent, quote = "", typed = ""] = /^( *)- +(["']?)([\w./-]*)$/.exec(line) ?? [];
  if (indent === undefined) return undefined;
  const parent = above.findLast((other) => !/^\s*(#|$)/.test(other) && !other.startsWith(`${indent}- `));
  const key = /^[ -]+(\w+):\s*(#.*)?$/.exec(parent ?? "")?.[1];
  return key === undefined ? undefined : { key, quote, typed };
}

function listFiles(root: string, folder: string, depth: number): string[] {
  try {
    return readdirSync(join(root, folder), { withFileTypes: true }).flatMap((entry) => {
      if (!entry.isDirectory()) return [folder + entry.name];
      const skipped = depth === 0 || entry.name.startsWith(".") || entry.name === "node_modules";
      return skipped ? [] : listFiles(root, `${folder}${entry.name}/`, depth - 1);
    });
  } catch {
    return [];
  }
}
