import { relative, sep } from "node:path";
import { printable } from "../../core/terminal.js";
import { diagnosticsOf, type Report } from "./report.js";

const COMMANDS = { ERROR: "error", WARNING: "warning", INFO: "notice", HINT: "notice" } as const;

/** GitHub Actions' workflow commands, which show as annotations on a pull request. */
export function renderGithub(reports: readonly Report[]): string {
  return reports
    .flatMap(diagnosticsOf)
    .map(({ file, code, severity, message, line, column, endLine, endColumn }) => {
      const path = relative(process.env.GITHUB_WORKSPACE ?? "", file)
        .split(sep)
        .join("/");
      // GitHub takes columns only for an annotation on one line.
      const columns = line === endLine ? `,col=${column},endColumn=${endColumn}` : "";
      const place = `file=${escaped(path.startsWith("../") ? file : path, /[%\r\n:,]/g)},line=${line},endLine=${endLine}${columns}`;
      return `::${COMMANDS[severity]} ${place},title=${code}::${escaped(message, /[%\r\n]/g)}\n`;
    })
    .join("");
}

function escaped(text: string, special: RegExp): string {
  return printable(text.replace(special, encodeURIComponent));
}
