/** Lints and fixes one file of any kind. Both the command line and the language server go through this module. */
import { applyEdits, MAX_FIX_PASSES, safeEdits } from "../../policy/lint/fix.js";
import { type LintOptions, lintBoundary, lintPolicy } from "../../policy/lint/lint.js";
import type { ParsedBoundary, ParsedPolicy } from "../../policy/syntax/ast.js";
import type { Finding } from "../../policy/syntax/finding.js";
import { detectLineBreak } from "../../policy/syntax/lines.js";
import { detectFileKind, type FileKind, isTemplate } from "../file-kind.js";
import { addSwallowedLineFindings } from "../monaco/folded-comments.js";
import { type ExtractedPolicies, type Region, toFileFinding } from "../region.js";
import { extractTerraform } from "../terraform/extract-policies.js";

export interface FileOptions extends LintOptions {
  /** Overrides the kind, for a file whose name does not show it, such as an editor's unsaved buffer. */
  kind?: FileKind;
}

export interface LintedFile {
  /** The parsed policies and boundaries, in the order in which they appear in the file. */
  regions: (Region & { syntax: ParsedPolicy | ParsedBoundary })[];
  /** The spans and fixes of these findings refer to the file, not to a region's text. */
  findings: Finding[];
}

/**
 * Lints every policy and boundary in a file. A file of an unknown kind has none. The function is asynchronous so that
 * the YAML library is loaded only when a Monaco file needs it.
 */
export async function lintFile(name: string, text: string, options: FileOptions = {}): Promise<LintedFile> {
  const { regions, findings } = await extractPolicies(name, text, options);
  const kind = options.kind ?? detectFileKind(name);
  // Terraform and Monaco deploy only to Dynatrace.
  const target = kind === "terraform" || kind === "monaco" ? "grail" : options.target;
  const linted = regions.map((region) => {
    const lint = region.kind === "policy" ? lintPolicy : lintBoundary;
    const result = lint(region.text, { ...options, target, template: region.template });
    for (const finding of addSwallowedLineFindings(text, region, result, options.severities))
      findings.push(toFileFinding(region, finding));
    return { ...region, syntax: result.syntax };
  });
  return { regions: linted, findings: findings.sort((a, b) => a.span.start - b.span.start) };
}

/** Returns the file's text with every safe fix applied. One fix can reveal another, so this takes several passes. */
export async function fixFile(name: string, text: string, options: FileOptions = {}): Promise<string> {
  let current = text;
  let linted = await lintFile(name, text, options);
  for (let pass = 0; pass < MAX_FIX_PASSES; pass++) {
    const edits = safeEdits(linted.findings);
    if (edits.length === 0) break;
    const fixed = applyEdits(current, edits);
    const next = await lintFile(name, fixed, options);
    // Discard a pass whose edits changed the surrounding Terraform or YAML, as a comma does in YAML's flow style.
    if (!isHostTextUnchanged(current, linted.regions, fixed, next.regions)) break;
    current = fixed;
    linted = next;
  }
  return current;
}

/** Tells whether two versions of a file are the same everywhere outside their regions. */
function isHostTextUnchanged(
  before: string,
  regionsBefore: readonly Region[],
  after: string,
  regionsAfter: readonly Region[],
): boolean {
  const hostText = (text: string, regions: readonly Region[]): string =>
    applyEdits(
      text,
      regions.map(({ span }) => ({ span, text: "\0" })),
    );
  return hostText(before, regionsBefore) === hostText(after, regionsAfter);
}

async function extractPolicies(name: string, text: string, options: FileOptions): Promise<ExtractedPolicies> {
  const kind = options.kind ?? detectFileKind(name);
  if (kind === "terraform") return extractTerraform(text);
  if (kind === "monaco" && /\b(policies|boundaries)["']?\s*:/.test(text))
    return (await import("../monaco/extract-policies.js")).extractMonaco(text);
  if (kind === "monaco" || kind === undefined) return { regions: [], findings: [] };
  const lineBreak = detectLineBreak(text);
  const region: Region = {
    kind,
    text,
    span: { start: 0, end: text.length },
    template: options.template ?? isTemplate(name),
    escape: (added) => added.replace(/\r\n?|\n/g, lineBreak),
  };
  return { regions: [region], findings: [] };
}
