import { relative, sep } from "node:path";
import { printable } from "../../app/terminal.js";
import { type FileReport, fileDiagnostics } from "./report.js";

const COMMAND_BY_SEVERITY = { ERROR: "error", WARNING: "warning", INFO: "notice", HINT: "notice" } as const;

/** Formats findings as GitHub Actions workflow commands, which appear as annotations on a pull request. */
export function renderGithub(reports: readonly FileReport[]): string {
  return reports
    .flatMap(fileDiagnostics)
    .map(({ file, code, severity, message, line, column, endLine, endColumn }) => {
      const path = relative(process.env.GITHUB_WORKSPACE ?? "", file)
        .split(sep)
        .join("/");
      // GitHub accepts columns only for an annotation that is on a single line.
      const columns = line === endLine ? `,col=${column},endColumn=${endColumn}` : "";
      const location = `file=${percentEncode(path.startsWith("../") ? file : path, /[%\r\n:,]/g)},line=${line},endLine=${endLine}${columns}`;
      return `::${COMMAND_BY_SEVERITY[severity]} ${location},title=${code}::${percentEncode(message, /[%\r\n]/g)}\n`;
    })
    .join("");
}

function percentEncode(text: string, special: RegExp): string {
  return printable(text.replace(special, encodeURIComponent));
}
