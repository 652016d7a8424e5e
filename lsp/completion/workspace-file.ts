/** The names that pail.yaml refers to. Its keys complete from the JSON Schema. */
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { CompletionItemKind } from "vscode-languageserver";
import { TABLES } from "../../server/policy/catalog/tables.js";
import type { Span } from "../../server/policy/syntax/span.js";
import { fileKindOf } from "../../server/workspace/hosts/file-kind.js";
import type { NameKind } from "../../server/workspace/workspace.js";
import { namesOf } from "../names.js";
import type { Project } from "../project.js";
import type { Proposal } from "./proposal.js";

const KEYS: ReadonlyMap<string, NameKind | "table"> = new Map([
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

const MAX_DEPTH = 3;
const LONGEST_LINE = 2000;

export function workspaceProposals(
  project: Project,
  offset: number,
): { proposals: Proposal[]; span: Span } | undefined {
  const { text } = project.workspace;
  const lines = text.slice(0, offset).split(/\r\n?|\n/);
  const line = lines.pop() ?? "";
  const found = line.length < LONGEST_LINE ? (afterKey(line) ?? inBlockList(line, lines)) : undefined;
  const kind = found && KEYS.get(found.key);
  if (!found || !kind) return undefined;
  const files = kind === "policy" || kind === "boundary" ? filesUnder(project.folder, "", MAX_DEPTH) : [];
  const declared = (name: string): boolean =>
    !project.workspace.mentions.some((mention) => mention.name === name && mention.file) ||
    project.workspace.mentions.some((mention) => mention.name === name && mention.declares);
  const names = kind === "table" ? TABLES.map(({ name }) => name) : namesOf(kind, project.workspace).filter(declared);
  const propose = (label: string, itemKind: CompletionItemKind): Proposal => ({
    label,
    kind: itemKind,
    detail: kind,
    text: found.quote || /^\w[\w ./-]*$/.test(label) ? label : JSON.stringify(label),
  });
  return {
    proposals: [
      ...files.filter((file) => fileKindOf(file) === kind).map((file) => propose(file, CompletionItemKind.File)),
      ...names.map((name) => propose(name, CompletionItemKind.Value)),
    ],
    span: { start: offset - found.typed.length, end: offset + text.slice(offset).search(/[^\w./-]|$/) },
  };
}

interface Typing {
  key: string;
  quote: string;
  typed: string;
}

/** `bucket: che`, or `groups: [a, che`. A key at the margin opens a list of definitions, not of names. */
function afterKey(line: string): Typing | undefined {
  const [, key, quote = "", typed = ""] =
    /^[^#]*[\s{,](\w+): +(?:\[(?:[^[\]{}]*,)? *)?(["']?)([\w./-][\w ./-]*)?$/.exec(line) ?? [];
  return key === undefined ? undefined : { key, quote, typed };
}

function inBlockList(line: string, above: readonly string[]): Typing | undefined {
  const [, indent, quote = "", typed = ""] = /^( *)- +(["']?)([\w./-]*)$/.exec(line) ?? [];
  if (indent === undefined) return undefined;
  const parent = above.findLast((other) => !/^\s*(#|$)/.test(other) && !other.startsWith(`${indent}- `));
  const key = /^[ -]+(\w+):\s*(#.*)?$/.exec(parent ?? "")?.[1];
  return key === undefined ? undefined : { key, quote, typed };
}

function filesUnder(root: string, folder: string, depth: number): string[] {
  try {
    return readdirSync(join(root, folder), { withFileTypes: true }).flatMap((entry) => {
      if (!entry.isDirectory()) return [folder + entry.name];
      const skipped = depth === 0 || entry.name.startsWith(".") || entry.name === "node_modules";
      return skipped ? [] : filesUnder(root, `${folder}${entry.name}/`, depth - 1);
    });
  } catch {
    return [];
  }
}
