import { existsSync } from "node:fs";
import { Command, Option } from "commander";
import { printable, wantsColor } from "../../app/terminal.js";
import { mayBelongToAccount } from "../../workspace/account/recognize.js";
import { WORKSPACE_FILE_NAME } from "../../workspace/file-kind.js";
import { type AccountOptions, environmentOption, varFileOption } from "../analysis/options.js";
import { findInputs } from "../check/inputs.js";
import { type FileReport, fileDiagnostics } from "../check/report.js";
import { checkInputs, fixInputs, isCheckable } from "../check/run.js";
import { renderSummary, renderText } from "../check/text.js";
import { pluralize } from "../plural.js";

const FORMATS = ["text", "json", "sarif", "github"] as const;

interface Options extends AccountOptions {
  format: (typeof FORMATS)[number];
  failOn: "error" | "warning";
  fix?: boolean;
  stdinFilename?: string;
}

export const checkCommand: Command = new Command("check")
  .summary("lint policies, boundaries and workspaces")
  .description("Lint pail.yaml, policies, boundaries, DQL queries, and Terraform and Monaco accounts.")
  .argument("<path...>", "files and folders to check, a git revision or REVISION:PATH, or - for standard input")
  .addOption(new Option("--format <format>", "the output format").choices(FORMATS).default("text"))
  .option("--fix", "apply the fixes that cannot change who sees what")
  .addOption(
    new Option("--fail-on <severity>", "the lowest severity that fails the check")
      .choices(["error", "warning"])
      .default("error"),
  )
  .option("--stdin-filename <name>", "treat standard input as this file (default: as a policy)")
  .addOption(varFileOption())
  .addOption(environmentOption())
  .action(async (paths: string[], options: Options): Promise<void> => {
    const { format, failOn, fix, stdinFilename } = options;
    const revisions = await findRevisions(paths);
    if (fix && revisions.length > 0) checkCommand.error("error: --fix cannot change a git revision");
    const onDisk = paths.filter((path) => !revisions.includes(path));
    const inputs = onDisk.length > 0 ? await findInputs(checkCommand, onDisk, isCheckable, stdinFilename) : [];
    const fixed = fix ? await fixInputs(inputs) : [];
    // Loading the readers of accounts takes longer than checking a policy file, so they are loaded only if needed.
    const mayHaveAccounts =
      revisions.length > 0 || inputs.some(({ name }) => mayBelongToAccount(name) || WORKSPACE_FILE_NAME.test(name));
    const found = mayHaveAccounts
      ? (await import("../check/check-accounts.js")).checkAccounts(checkCommand, inputs, revisions, options)
      : undefined;
    const { reports, foundPolicies } = await checkInputs(inputs, found?.accounts);
    // When standard input is fixed, standard output carries the fixed text, so the findings go to standard error.
    const stream = fix && paths.includes("-") ? process.stderr : process.stdout;
    stream.write(await render(format, reports, wantsColor(stream)));
    if (fixed.length > 0) process.stderr.write(`Fixed ${pluralize(fixed.length, "file")}.\n`);
    process.stderr.write(found?.summary ?? "");
    const fails = reports.some(({ findings }) =>
      findings.some(({ severity }) => severity === "error" || severity === failOn),
    );
    if (!fails && !foundPolicies && !found?.examinedAnything) {
      process.stderr.write(
        `error: found no policy or boundary that could be examined in ${printable(paths.join(", "))}\n`,
      );
      process.exitCode = 2;
      return;
    }
    if (format === "text" || format === "github") process.stderr.write(renderSummary(reports));
    if (fails) process.exitCode = 1;
  });

/** Returns the arguments that are no path but a git revision, with or without a path in it. */
async function findRevisions(paths: readonly string[]): Promise<string[]> {
  const missing = paths.filter((path) => path !== "-" && !existsSync(path));
  return missing.length > 0 ? missing.filter((await import("../analysis/git.js")).namesRevision) : [];
}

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
