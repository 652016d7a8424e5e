import { Command, Option } from "commander";
import { wantsColor } from "../../app/terminal.js";
import { findInputs } from "../check/inputs.js";
import { type FileReport, fileDiagnostics } from "../check/report.js";
import { checkInputs, fixInputs, isCheckable } from "../check/run.js";
import { renderSummary, renderText } from "../check/text.js";
import { pluralize } from "../plural.js";

const FORMATS = ["text", "json", "sarif", "github"] as const;

interface Options {
  format: (typeof FORMATS)[number];
  failOn: "error" | "warning";
  fix?: boolean;
  stdinFilename?: string;
}

export const checkCommand: Command = new Command("check")
  .summary("lint policies, boundaries and workspaces")
  .description("Lint pail.yaml, policies and boundaries, including those inside Terraform and Monaco files.")
  .argument("<path...>", "files and folders to check, or - for standard input")
  .addOption(new Option("--format <format>", "the output format").choices(FORMATS).default("text"))
  .option("--fix", "apply the fixes that cannot change who sees what")
  .addOption(
    new Option("--fail-on <severity>", "the lowest severity that fails the check")
      .choices(["error", "warning"])
      .default("error"),
  )
  .option("--stdin-filename <name>", "treat standard input as this file (default: as a policy)")
  .action(async (paths: string[], { format, failOn, fix, stdinFilename }: Options): Promise<void> => {
    const inputs = await findInputs(checkCommand, paths, isCheckable, stdinFilename);
    const fixed = fix ? await fixInputs(inputs) : [];
    const reports = await checkInputs(inputs);
    // When standard input is fixed, standard output carries the fixed text, so the findings go to standard error.
    const stream = fix && paths.includes("-") ? process.stderr : process.stdout;
    stream.write(await render(format, reports, wantsColor(stream)));
    if (fixed.length > 0) process.stderr.write(`Fixed ${pluralize(fixed.length, "file")}.\n`);
    if (format === "text" || format === "github") process.stderr.write(renderSummary(reports));
    const fails = reports.some(({ findings }) =>
      findings.some(({ severity }) => severity === "error" || severity === failOn),
    );
    if (fails) process.exitCode = 1;
  });

async function render(format: Options["format"], reports: readonly FileReport[], color: boolean): Promise<string> {
  switch (format) {
    case "text":
      return renderText(reports, color);
    case "json":
      return `${JSON.stringify(reports.flatMap(fileDiagnostics), null, 2)}\n`;
    case "sarif":
      return (await import("../check/sarif.js")).renderSarif(reports);
    case "github":
      return (await import("../check/github.js")).renderGithub(reports);
  }
}
