/** Formats findings as SARIF 2.1.0. The numbers in the comments refer to sections of that standard. */
import { isAbsolute, relative, sep } from "node:path";
import { pathToFileURL } from "node:url";
import { LINT_CODES } from "../../policy/lint/codes.js";
import { helpUrl } from "../../policy/syntax/finding.js";
import { lineStarts, positionAt } from "../../policy/syntax/lines.js";
import type { TextSpan } from "../../policy/syntax/span.js";
import { packageVersion } from "../package-root.js";
import { manualEntries } from "./manual.js";
import type { FileReport } from "./report.js";

const SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
const LEVELS = { error: "error", warning: "warning", info: "note", hint: "note" } as const;
const SOURCE_ROOT_ID = "SRCROOT";

export function renderSarif(reports: readonly FileReport[]): string {
  const version = packageVersion();
  const entries = manualEntries();
  const rules = [...LINT_CODES.values()].map(({ code, severity, summary }) => ({
    id: code,
    shortDescription: sarifMessage(summary),
    fullDescription: sarifMessage(summary),
    help: ruleHelp(code, entries.get(code) ?? summary),
    defaultConfiguration: { level: LEVELS[severity] },
  }));
  const run = {
    tool: { driver: { name: "pail", semanticVersion: version, rules } },
    // `uri` is omitted, because it would reveal a local path (3.14.14).
    originalUriBaseIds: { [SOURCE_ROOT_ID]: { description: { text: "The folder in which pail check ran." } } },
    columnKind: "utf16CodeUnits",
    newlineSequences: ["\r\n", "\n", "\r"],
    results: reports.flatMap(sarifResults),
  };
  return `${JSON.stringify({ $schema: SCHEMA, version: "2.1.0", runs: [run] }, null, 2)}\n`;
}

/** Each rule embeds its manual entry, because `helpUri` must be absolute (3.49.12) and the manual has no public URL. */
function ruleHelp(code: string, entry: string): { text: string; markdown: string } {
  const manualLink = helpUrl(code);
  return {
    text: `${entry.replace(/^```.*\n?|\*\*/gm, "").trim()}\n\nIn Pail's manual: ${manualLink}`,
    markdown: `${entry}\n\nIn Pail's manual: \`${manualLink}\``,
  };
}

function sarifResults({ file, text, findings }: FileReport): object[] {
  const starts = lineStarts(text);
  const artifactLocation = sarifLocation(file);
  const sarifRegion = (span: TextSpan): object => {
    const [start, end] = [positionAt(starts, span.start), positionAt(starts, span.end)];
    return { startLine: start.line, startColumn: start.column, endLine: end.line, endColumn: end.column };
  };
  const codes = [...LINT_CODES.keys()];
  return findings.map(({ code, severity, message, span, fix }) => {
    // Replacements are applied in order, and each one's region refers to the original text (3.57.1).
    const replacements = fix?.edits.map((edit) => ({
      deletedRegion: sarifRegion(edit.span),
      insertedContent: { text: edit.text },
    }));
    return {
      ruleId: code,
      ruleIndex: codes.indexOf(code),
      level: LEVELS[severity],
      message: sarifMessage(message),
      locations: [{ physicalLocation: { artifactLocation, region: sarifRegion(span) } }],
      // A tool may apply fixes without asking, so only the safe ones are included.
      fixes: fix?.safe
        ? [{ description: sarifMessage(fix.title), artifactChanges: [{ artifactLocation, replacements }] }]
        : undefined,
    };
  });
}

/**
 * A file outside the current folder gets no base id. A file on another drive has no relative path, so it gets a file
 * URL.
 */
function sarifLocation(file: string): { uri: string; uriBaseId?: string } {
  const path = relative("", file);
  const segments = path.toWellFormed().split(sep);
  if (isAbsolute(path)) return { uri: pathToFileURL(file).href };
  return {
    uri: segments.map(encodeURIComponent).join("/"),
    uriBaseId: segments[0] === ".." ? undefined : SOURCE_ROOT_ID,
  };
}

/**
 * Escapes braces, which SARIF reads as placeholders (3.11.5), and breaks up any `[text](address)` in a quoted value,
 * which it reads as a link (3.11.6).
 */
function sarifMessage(text: string): { text: string } {
  return { text: text.replace(/[{}]/g, "$&$&").replaceAll("](", "] (") };
}
