/** All that is known of one version of a document. Every feature is a pure function of this. */
import type { Range } from "vscode-languageserver";
import { TextDocument } from "vscode-languageserver-textdocument";
import { CATALOG, type Catalog } from "../server/policy/catalog/catalog.js";
import type { Boundary, Condition, Policy } from "../server/policy/syntax/ast.js";
import type { Span } from "../server/policy/syntax/span.js";
import { type FileKind, fileKindOf, WORKSPACE_FILE_NAME } from "../server/workspace/hosts/file-kind.js";
import { type FileOptions, type LintedFile, lintFile } from "../server/workspace/hosts/lint-file.js";
import { toRegionOffset } from "../server/workspace/hosts/region.js";
import type { Membership } from "./project.js";

export type ParsedRegion = LintedFile["regions"][number];

export interface Analysis extends LintedFile, Partial<Membership> {
  /** A copy, which later edits leave alone. */
  document: TextDocument;
  /** The URI without its query, which a version control view adds. */
  name: string;
  kind: FileKind | "workspace" | undefined;
  catalog: Catalog;
  /** What the document was linted with. */
  options: FileOptions;
}

const LANGUAGES: ReadonlyMap<string, FileKind> = new Map([
  ["grail-policy", "policy"],
  ["grail-boundary", "boundary"],
]);

export async function analyze(open: TextDocument, membership?: Membership): Promise<Analysis> {
  const text = open.getText();
  const document = TextDocument.create(open.uri, open.languageId, open.version, text);
  const name = open.uri.replace(/[?#].*/s, "");
  const known = { document, name, catalog: membership?.project.workspace.catalog ?? CATALOG, ...membership };
  if (WORKSPACE_FILE_NAME.test(name))
    return { ...known, kind: "workspace", options: {}, regions: [], findings: membership?.project.lint.findings ?? [] };
  const kind = LANGUAGES.get(open.languageId) ?? fileKindOf(name);
  const options: FileOptions = { ...membership?.project.lint.optionsFor(membership.file), kind };
  return { ...known, kind, options, ...(await lintFile(name, text, options)) };
}

/** The text of a policy or boundary file. In Terraform and YAML, layout and colours are the host language's. */
export function ownRegion({ kind, regions }: Analysis): ParsedRegion | undefined {
  return kind === "policy" || kind === "boundary" ? regions[0] : undefined;
}

/** The policy or boundary at an offset in the file, and that offset in its own text. */
export function regionAt(
  { regions }: Analysis,
  fileOffset: number,
): { region: ParsedRegion; offset: number } | undefined {
  for (const region of regions) {
    const offset = toRegionOffset(region, fileOffset);
    if (offset !== undefined) return { region, offset };
  }
  return undefined;
}

/** The statements of a policy, or the conditions of a boundary. */
export function itemsOf(syntax: Policy | Boundary): readonly { span: Span }[] {
  return syntax.kind === "policy" ? syntax.statements : syntax.conditions;
}

export function conditionsOf(syntax: Policy | Boundary): readonly Condition[] {
  return syntax.kind === "policy" ? syntax.statements.flatMap(({ conditions }) => conditions) : syntax.conditions;
}

/** The item that holds an offset, else one that ends at it: a cursor just after a word is still on it. */
export function spanning<T extends { span: Span }>(items: readonly T[], offset: number): T | undefined {
  return items.findLast(({ span }) => span.start <= offset && offset <= span.end);
}

export function toRange(document: TextDocument, { start, end }: Span): Range {
  return { start: document.positionAt(start), end: document.positionAt(end) };
}
