/** The one way in for the command line and the language server: from a file's name and text to its findings. */
import { applyEdits, MAX_FIX_PASSES, safeEdits } from "../../policy/lint/fix.js";
import { type LintOptions, lintBoundary, lintPolicy } from "../../policy/lint/lint.js";
import type { Boundary, Policy } from "../../policy/syntax/ast.js";
import type { Finding } from "../../policy/syntax/finding.js";
import { lineBreakOf } from "../../policy/syntax/lines.js";
import { type FileKind, fileKindOf, isTemplate } from "./file-kind.js";
import { withSwallowedLines } from "./folded-comments.js";
import { type Extraction, type Region, toFileFinding } from "./region.js";
import { extractTerraform } from "./terraform.js";

export interface FileOptions extends LintOptions {
  /** For a file whose name does not tell, such as an editor's unsaved buffer. */
  kind?: FileKind;
}

export interface LintedFile {
  /** In the order of the file. */
  regions: (Region & { syntax: Policy | Boundary })[];
  /** Their spans and fixes are in the file's own offsets. */
  findings: Finding[];
}

/** A file of no known kind holds nothing. It is asynchronous so that the YAML library loads only for Monaco files. */
export async function lintFile(name: string, text: string, options: FileOptions = {}): Promise<LintedFile> {
  const { regions, findings } = await extract(name, text, options);
  const linted = regions.map((region) => {
    const lint = region.kind === "policy" ? lintPolicy : lintBoundary;
    const result = lint(region.text, { ...options, template: region.template });
    for (const finding of withSwallowedLines(text, region, result, options.severities))
      findings.push(toFileFinding(region, finding));
    return { ...region, syntax: result.syntax };
  });
  return { regions: linted, findings: findings.sort((a, b) => a.span.start - b.span.start) };
}

/** The file's text with every safe fix applied. */
export async function fixFile(name: string, text: string, options: FileOptions = {}): Promise<string> {
  let current = text;
  let linted = await lintFile(name, text, options);
  for (let pass = 0; pass < MAX_FIX_PASSES; pass++) {
    const edits = safeEdits(linted.findings);
    if (edits.length === 0) break;
    const fixed = applyEdits(current, edits);
    const next = await lintFile(name, fixed, options);
    // An edit that the host reads in its own way, such as a comma in YAML's flow style, must not be kept.
    if (!sameFrame(current, linted.regions, fixed, next.regions)) break;
    [current, linted] = [fixed, next];
  }
  return current;
}

function sameFrame(before: string, old: readonly Region[], after: string, fresh: readonly Region[]): boolean {
  const frame = (text: string, regions: readonly Region[]): string =>
    applyEdits(
      text,
      regions.map(({ span }) => ({ span, text: "\0" })),
    );
  return frame(before, old) === frame(after, fresh);
}

async function extract(name: string, text: string, options: FileOptions): Promise<Extraction> {
  const kind = options.kind ?? fileKindOf(name);
  if (kind === "terraform") return extractTerraform(text);
  if (kind === "monaco" && /\b(policies|boundaries)["']?\s*:/.test(text))
    return (await import("./monaco.js")).extractMonaco(text);
  if (kind === "monaco" || kind === undefined) return { regions: [], findings: [] };
  const lineBreak = lineBreakOf(text);
  const region: Region = {
    kind,
    text,
    span: { start: 0, end: text.length },
    template: options.template ?? isTemplate(name),
    escape: (added) => added.replace(/\r\n?|\n/g, lineBreak),
  };
  return { regions: [region], findings: [] };
}
