import pc from "picocolors";
import { printable } from "../../core/terminal.js";
import type { Finding, Severity } from "../../policy/syntax/finding.js";
import { helpUrl } from "../../policy/syntax/finding.js";
import { endOfLine, lineStarts, positionAt } from "../../policy/syntax/lines.js";
import { counted, MANUAL, type Report } from "./report.js";

type Colors = ReturnType<typeof pc.createColors>;

const COLORS = { error: "red", warning: "yellow", info: "blue", hint: "cyan" } as const;

/** How much of a long line is shown before and after the start of a finding. */
const BEFORE = 70;
const AFTER = 90;

const WIDE =
  /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff00-\uff60\u{1f300}-\u{1faff}\u{20000}-\u{3fffd}]/gu;

/** Errors and warnings get a code frame; infos and hints one line. */
export function renderText(reports: readonly Report[], color: boolean): string {
  const colors = pc.createColors(color);
  return reports
    .flatMap(({ file, text, findings }) => {
      const starts = lineStarts(text);
      return findings.map((finding) => {
        const { code, severity, message, span, fix } = finding;
        const { line, column } = positionAt(starts, span.start);
        const head = `${colors.bold(`${printable(file)}:${line}:${column}`)}: ${colors[COLORS[severity]](severity)}: ${printable(message)} ${colors.dim(`[${code}]`)}\n`;
        if (severity === "info" || severity === "hint") return head;
        const fixed = fix?.safe ? `  ${colors.green("--fix")}: ${printable(fix.title)}\n` : "";
        return `${head}${frame(text, starts[line - 1] ?? 0, line, finding, colors)}${fixed}  ${colors.dim(helpUrl(code, MANUAL))}\n\n`;
      });
    })
    .join("");
}

function frame(text: string, lineStart: number, line: number, { span, severity }: Finding, colors: Colors): string {
  const from = Math.max(lineStart, span.start - BEFORE);
  const rest = text.slice(span.start, span.start + AFTER + 1);
  const length = endOfLine(rest, 0);
  const shown = (part: string): string => printable(part.replaceAll("\t", "  ").toWellFormed());
  const before = (from > lineStart ? "…" : "") + shown(text.slice(from, span.start));
  const after = shown(rest.slice(0, Math.min(length, AFTER))) + (length > AFTER ? "…" : "");
  const marked = shown(rest.slice(0, Math.min(length, AFTER, span.end - span.start)));
  const underline = colors[COLORS[severity]]("^".repeat(Math.max(1, widthOf(marked))));
  const gutter = (label: string): string => colors.dim(`  ${label.padStart(String(line).length)} |`);
  return `${gutter(String(line))} ${before}${after}\n${gutter("")} ${" ".repeat(widthOf(before))}${underline}\n`;
}

/** In terminal cells, near enough. */
function widthOf(text: string): number {
  return [...text.replace(/[\p{M}\p{Cf}]/gu, "").replace(WIDE, "  ")].length;
}

export function summaryOf(reports: readonly Report[]): string {
  const findings = reports.flatMap((report) => report.findings);
  const counts = (Object.keys(COLORS) as Severity[]).flatMap((severity) => {
    const count = findings.filter((finding) => finding.severity === severity).length;
    return count > 0 ? [counted(count, severity)] : [];
  });
  const fixable = findings.filter((finding) => finding.fix?.safe).length;
  return `Checked ${counted(reports.length, "file")}: ${counts.join(", ") || "no findings"}.${fixable > 0 ? ` --fix mends ${fixable}.` : ""}\n`;
}
