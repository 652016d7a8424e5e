/** Formats findings for the terminal. */
import pc from "picocolors";
import { printable } from "../../app/terminal.js";
import type { Finding, Severity } from "../../policy/syntax/finding.js";
import { helpUrl } from "../../policy/syntax/finding.js";
import { endOfLine, lineStarts, positionAt } from "../../policy/syntax/lines.js";
import { pluralize } from "../plural.js";
import { type FileReport, LINT_MANUAL_URL } from "./report.js";

type Colors = ReturnType<typeof pc.createColors>;

const COLORS = { error: "red", warning: "yellow", info: "blue", hint: "cyan" } as const;

/** How many characters of a long line are shown before and after the start of a finding. */
const CONTEXT_BEFORE = 70;
const CONTEXT_AFTER = 90;

/** East Asian characters and emoji, which take two terminal cells. */
const WIDE_CHARACTER =
  /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff00-\uff60\u{1f300}-\u{1faff}\u{20000}-\u{3fffd}]/gu;

/** An error or a warning is shown with its source line underlined. An info or a hint takes a single line. */
export function renderText(reports: readonly FileReport[], color: boolean): string {
  const colors = pc.createColors(color);
  return reports
    .flatMap(({ file, text, findings, mayHoldSecrets }) => {
      const starts = lineStarts(text);
      // The summary lists what was not examined.
      return findings
        .filter(({ code }) => code !== "not-examined")
        .map((finding) => {
          const { code, severity, message, span, fix } = finding;
          const { line, column } = positionAt(starts, span.start);
          const head = `${colors.bold(`${printable(file)}:${line}:${column}`)}: ${colors[COLORS[severity]](severity)}: ${printable(message)} ${colors.dim(`[${code}]`)}\n`;
          if (severity === "info" || severity === "hint") return head;
          const fixLine = fix?.safe ? `  ${colors.green("--fix")}: ${printable(fix.title)}\n` : "";
          const frame = mayHoldSecrets ? "" : codeFrame(text, starts[line - 1] ?? 0, line, finding, colors);
          return `${head}${frame}${fixLine}  ${colors.dim(helpUrl(code, LINT_MANUAL_URL))}\n\n`;
        });
    })
    .join("");
}

/** Shows the line on which a finding starts, with carets below the finding. */
function codeFrame(text: string, lineStart: number, line: number, { span, severity }: Finding, colors: Colors): string {
  const from = Math.max(lineStart, span.start - CONTEXT_BEFORE);
  const rest = text.slice(span.start, span.start + CONTEXT_AFTER + 1);
  const length = endOfLine(rest, 0);
  const forDisplay = (part: string): string => printable(part.replaceAll("\t", "  ").toWellFormed());
  const before = (from > lineStart ? "…" : "") + forDisplay(text.slice(from, span.start));
  const after = forDisplay(rest.slice(0, Math.min(length, CONTEXT_AFTER))) + (length > CONTEXT_AFTER ? "…" : "");
  const marked = forDisplay(rest.slice(0, Math.min(length, CONTEXT_AFTER, span.end - span.start)));
  const underline = colors[COLORS[severity]]("^".repeat(Math.max(1, displayWidth(marked))));
  const gutter = (label: string): string => colors.dim(`  ${label.padStart(String(line).length)} |`);
  return `${gutter(String(line))} ${before}${after}\n${gutter("")} ${" ".repeat(displayWidth(before))}${underline}\n`;
}

/** Approximates the width of text in terminal cells. */
function displayWidth(text: string): number {
  return [...text.replace(/[\p{M}\p{Cf}]/gu, "").replace(WIDE_CHARACTER, "  ")].length;
}

export function renderSummary(reports: readonly FileReport[]): string {
  const findings = reports.flatMap((report) => report.findings);
  const counts = (Object.keys(COLORS) as Severity[]).flatMap((severity) => {
    const count = findings.filter((finding) => finding.severity === severity).length;
    return count > 0 ? [pluralize(count, severity)] : [];
  });
  const fixable = findings.filter((finding) => finding.fix?.safe).length;
  return `Checked ${pluralize(reports.length, "file")}: ${counts.join(", ") || "no findings"}.${fixable > 0 ? ` --fix can fix ${fixable}.` : ""}\n`;
}
