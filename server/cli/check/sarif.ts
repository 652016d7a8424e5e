/** SARIF 2.1.0. The numbers in the comments are sections of that standard. */
import { isAbsolute, relative, sep } from "node:path";
import { pathToFileURL } from "node:url";
import { CODES } from "../../policy/lint/codes.js";
import { helpUrl } from "../../policy/syntax/finding.js";
import { lineStarts, positionAt } from "../../policy/syntax/lines.js";
import type { Span } from "../../policy/syntax/span.js";
import { packageVersion } from "../package-root.js";
import { manualEntries } from "./manual.js";
import type { Report } from "./report.js";

const SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
const LEVELS = { error: "error", warning: "warning", info: "note", hint: "note" } as const;
const ROOT = "SRCROOT";

export function renderSarif(reports: readonly Report[]): string {
  const version = packageVersion();
  const entries = manualEntries();
  const rules = [...CODES.values()].map(({ code, severity, summary }) => ({
    id: code,
    shortDescription: messageOf(summary),
    fullDescription: messageOf(summary),
    help: helpOf(code, entries.get(code) ?? summary),
    defaultConfiguration: { level: LEVELS[severity] },
  }));
  const run = {
    tool: { driver: { name: "pail", semanticVersion: version, rules } },
    // Without `uri`, which would be a path of this machine (3.14.14).
    originalUriBaseIds: { [ROOT]: { description: { text: "The folder in which pail check ran." } } },
    columnKind: "utf16CodeUnits",
    newlineSequences: ["\r\n", "\n", "\r"],
    results: reports.flatMap(resultsOf),
  };
  return `${JSON.stringify({ $schema: SCHEMA, version: "2.1.0", runs: [run] }, null, 2)}\n`;
}

/** `helpUri` must be absolute (3.49.12), and the manual has no public address. So a rule carries its entry. */
function helpOf(code: string, entry: string): { text: string; markdown: string } {
  const place = helpUrl(code);
  return {
    text: `${entry.replace(/^```.*\n?|\*\*/gm, "").trim()}\n\nIn Pail's manual: ${place}`,
    markdown: `${entry}\n\nIn Pail's manual: \`${place}\``,
  };
}

function resultsOf({ file, text, findings }: Report): object[] {
  const starts = lineStarts(text);
  const artifactLocation = locationOf(file);
  const regionOf = (span: Span): object => {
    const [start, end] = [positionAt(starts, span.start), positionAt(starts, span.end)];
    return { startLine: start.line, startColumn: start.column, endLine: end.line, endColumn: end.column };
  };
  const codes = [...CODES.keys()];
  return findings.map(({ code, severity, message, span, fix }) => {
    // Replacements apply in order, each to the text as it was (3.57.1).
    const replacements = fix?.edits.map((edit) => ({
      deletedRegion: regionOf(edit.span),
      insertedContent: { text: edit.text },
    }));
    return {
      ruleId: code,
      ruleIndex: codes.indexOf(code),
      level: LEVELS[severity],
      message: messageOf(message),
      locations: [{ physicalLocation: { artifactLocation, region: regionOf(span) } }],
      // A tool may apply these unasked, so only the safe ones.
      fixes: fix?.safe
        ? [{ description: messageOf(fix.title), artifactChanges: [{ artifactLocation, replacements }] }]
        : undefined,
    };
  });
}

/** A file above the folder lies in no base, and one on another drive has no relative path. */
function locationOf(file: string): { uri: string; uriBaseId?: string } {
  const path = relative("", file);
  const steps = path.toWellFormed().split(sep);
  if (isAbsolute(path)) return { uri: pathToFileURL(file).href };
  return { uri: steps.map(encodeURIComponent).join("/"), uriBaseId: steps[0] === ".." ? undefined : ROOT };
}

/** Braces would be placeholders (3.11.5), and a quoted value's `[text](address)` a link (3.11.6). */
function messageOf(text: string): { text: string } {
  return { text: text.replace(/[{}]/g, "$&$&").replaceAll("](", "] (") };
}
