import { Command, Option } from "commander";
import { wantsColor } from "../../core/terminal.js";
import { findInputs } from "../check/inputs.js";
import { counted, diagnosticsOf, type Report } from "../check/report.js";
import { checkInputs, fixInputs, isCheckable } from "../check/run.js";
import { renderText, summaryOf } from "../check/text.js";

const FORMATS = ["text", "json", "sarif", "github"] as const;

interface Options {
  format: (typeof FORMATS)[number];
  failOn: "error" | "warning";
  fix?: boolean;
  stdinFilename?: string;
}

export const command: Command = new Command("check")
  .summary("lint policies, boundaries and workspaces")
  .description("Lint policies and boundaries, also inside Terraform and Monaco files, and pail.yaml.")
  .argument("<path...>", "files and folders; - is standard input")
  .addOption(new Option("--format <format>", "how to print the findings").choices(FORMATS).default("text"))
  .option("--fix", "apply the fixes that cannot change who sees what")
  .addOption(
    new Option("--fail-on <severity>", "the least severity that fails the check")
      .choices(["error", "warning"])
      .default("error"),
  )
  .option("--stdin-filename <name>", "check standard input as this file; without it, as a policy")
  .action(async (paths: string[], { format, failOn, fix, stdinFilename }: Options): Promise<void> => {
    const inputs = await findInputs(command, paths, isCheckable, stdinFilename);
    const fixed = fix ? await fixInputs(inputs) : [];
    const reports = await checkInputs(inputs);
    // Standard output then carries the fixed text.
    const stream = fix && paths.includes("-") ? process.stderr : process.stdout;
    stream.write(await render(format, reports, wantsColor(stream)));
    if (fixed.length > 0) process.stderr.write(`Fixed ${counted(fixed.length, "file")}.\n`);
    if (format === "text" || format === "github") process.stderr.write(summaryOf(reports));
    const fails = reports.some(({ findings }) =>
      findings.some(({ severity }) => severity === "error" || severity === failOn),
    );
    if (fails) process.exitCode = 1;
  });

async function render(format: Options["format"], reports: readonly Report[], color: boolean): Promise<string> {
  switch (format) {
    case "text":
      return renderText(reports, color);
    case "json":
      return `${JSON.stringify(reports.flatMap(diagnosticsOf), null, 2)}\n`;
    case "sarif":
      return (await import("../check/sarif.js")).renderSarif(reports);
    case "github":
      return (await import("../check/github.js")).renderGithub(reports);
  }
}
