/**
 * Parses and lints one version of a document. The features of the language server (hover, completion and so on) are
 * functions of the result, so a document is analysed only once however many requests follow.
 */
import type { Range } from "vscode-languageserver";
import { TextDocument } from "vscode-languageserver-textdocument";
import { DQL_LANGUAGE_ID, isDqlFile } from "../server/dql/file-name.js";
import { lintQuery } from "../server/dql/lint.js";
import { CATALOG, type Catalog } from "../server/policy/catalog/catalog.js";
import type { Condition, ParsedBoundary, ParsedPolicy } from "../server/policy/syntax/ast.js";
import type { TextSpan } from "../server/policy/syntax/span.js";
import { detectFileKind, type FileKind, WORKSPACE_FILE_NAME } from "../server/workspace/file-kind.js";
import { type FileOptions, type LintedFile, lintFile } from "../server/workspace/lint/lint-file.js";
import { mergeAccountFindings } from "../server/workspace/lint/merge-findings.js";
import { toRegionOffset } from "../server/workspace/region.js";
import type { AccountFile } from "./accounts.js";
import type { ProjectFile } from "./project.js";

/** One policy or boundary in a file, with its syntax tree. See `Region`. */
export type ParsedRegion = LintedFile["regions"][number];

/** `project` and `file` are present if the document belongs to a workspace. */
export interface DocumentAnalysis extends LintedFile, Partial<ProjectFile> {
  /** A snapshot of the document, which later edits do not change. */
  document: TextDocument;
  /** The document's URI without the query that a version control view adds, so that it ends in the file's name. */
  name: string;
  /** The kind of a pail.yaml is "workspace", and that of a DQL file is "query". */
  kind: FileKind | "workspace" | "query" | undefined;
  catalog: Catalog;
  /** The options that the document was linted with. */
  options: FileOptions;
}

const KIND_BY_LANGUAGE_ID: ReadonlyMap<string, FileKind> = new Map([
  ["grail-policy", "policy"],
  ["grail-boundary", "boundary"],
]);

export async function analyze(
  openDocument: TextDocument,
  projectFile?: ProjectFile,
  accountFile?: AccountFile,
): Promise<DocumentAnalysis> {
  const text = openDocument.getText();
  const document = TextDocument.create(openDocument.uri, openDocument.languageId, openDocument.version, text);
  const name = openDocument.uri.replace(/[?#].*/s, "");
  const common = { document, name, catalog: projectFile?.project.workspace.catalog ?? CATALOG, ...projectFile };
  if (WORKSPACE_FILE_NAME.test(name))
    return {
      ...common,
      kind: "workspace",
      options: {},
      regions: [],
      findings: accountFile?.findings ?? projectFile?.project.lint.findings ?? [],
    };
  if (openDocument.languageId === DQL_LANGUAGE_ID || isDqlFile(name))
    return { ...common, kind: "query", options: {}, regions: [], findings: lintQuery(text) };
  const kind = KIND_BY_LANGUAGE_ID.get(openDocument.languageId) ?? detectFileKind(name);
  const options: FileOptions = { ...projectFile?.project.lint.optionsFor(projectFile.file), kind };
  const linted = await lintFile(name, text, options);
  const { regions } = linted;
  const isTerraformData = kind === "monaco" && accountFile?.accounts[0]?.format === "Terraform";
  const findings = isTerraformData ? [] : linted.findings;
  return {
    ...common,
    kind,
    options,
    regions,
    findings: accountFile ? mergeAccountFindings(findings, accountFile.findings) : findings,
  };
}

/**
 * Returns the only region of a policy or boundary file. For a Terraform or YAML file it returns undefined, because
 * formatting, folding and colouring are left to the tools of that language.
 */
export function wholeFileRegion({ kind, regions }: DocumentAnalysis): ParsedRegion | undefined {
  return kind === "policy" || kind === "boundary" ? regions[0] : undefined;
}

/** Returns the policy or boundary at an offset in the file, and the same position as an offset in the region's text. */
export function regionAt(
  { regions }: DocumentAnalysis,
  fileOffset: number,
): { region: ParsedRegion; offset: number } | undefined {
  for (const region of regions) {
    const offset = toRegionOffset(region, fileOffset);
    if (offset !== undefined) return { region, offset };
  }
  return undefined;
}

/** Returns the statements of a policy, or the conditions of a boundary. */
export function topLevelNodes(syntax: ParsedPolicy | ParsedBoundary): readonly { span: TextSpan }[] {
  return syntax.kind === "policy" ? syntax.statements : syntax.conditions;
}

export function allConditions(syntax: ParsedPolicy | ParsedBoundary): readonly Condition[] {
  return syntax.kind === "policy" ? syntax.statements.flatMap(({ conditions }) => conditions) : syntax.conditions;
}

/**
 * Returns the item that contains an offset, or else one that ends there, as a cursor just after a word is still on it.
 */
export function findAtOffset<T extends { span: TextSpan }>(items: readonly T[], offset: number): T | undefined {
  return items.findLast(({ span }) => span.start <= offset && offset <= span.end);
}

export function toRange(document: TextDocument, { start, end }: TextSpan): Range {
  return { start: document.positionAt(start), end: document.positionAt(end) };
}
