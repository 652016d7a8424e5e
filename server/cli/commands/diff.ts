import { Command, InvalidArgumentError, Option } from "commander";
import { printable, wantsColor } from "../../app/terminal.js";
import { DEFAULT_BUDGET } from "../../policy/analysis/solver/budget.js";
import { type AccountOptions, environmentOption, varFileOption } from "../analysis/options.js";

interface Options extends AccountOptions {
  format: "text" | "json" | "markdown";
  failOnNewAccess?: boolean;
  alone?: boolean;
  combined?: boolean;
  budget: number;
}

export const diffCommand: Command = new Command("diff")
  .summary("prove who gains and who loses access by a change")
  .description(
    "Compare the access that two policy files, workspaces, or Terraform or Monaco accounts grant, for every possible bucket, record and time.",
  )
  .argument("<old>", "the old version: a policy file, a workspace, an account, a git revision, or REVISION:PATH")
  .argument("[new]", "the new version, in any of the same forms (default: the working tree)")
  .addOption(new Option("--format <format>", "the output format").choices(["text", "json", "markdown"]).default("text"))
  .option("--fail-on-new-access", "exit with 1 unless the verdict is equal or narrower")
  .option("--alone", "assume that nobody has any policy besides the compared policy, or their group's policies")
  .addOption(
    new Option("--combined", "also count access that someone could gain in combination with other policies").conflicts(
      "alone",
    ),
  )
  .option(
    "--budget <steps>",
    "the most solver steps for each group or user, after which the verdict is unknown",
    parseBudget,
    DEFAULT_BUDGET,
  )
  .addOption(varFileOption())
  .addOption(environmentOption())
  .addHelpText(
    "after",
    `
Examples:
  pail diff old.policy new.policy
  pail diff HEAD policies/team.policy
  pail diff origin/main --var-file prod.tfvars --environment abc12345
  pail diff origin/main --fail-on-new-access --format markdown`,
  )
  .action(async (oldArgument: string, newArgument: string | undefined, options: Options) => {
    const { withNotFoundAsUsageError: orWrongUsage } = await import("../analysis/usage.js");
    const { locateVersions, whyNotComparable: obstacleIn } = await import("../analysis/versions.js");
    const { diffReport } = await import("../analysis/diff-report.js");
    const { diffMarkdown, diffText } = await import("../analysis/diff-output.js");
    const [old, next] = orWrongUsage(diffCommand, () => locateVersions(oldArgument, newArgument));
    const obstacle = orWrongUsage(diffCommand, () => obstacleIn(next) ?? obstacleIn(old));
    if (obstacle) diffCommand.error(`error: ${printable(obstacle)}`);
    if (old.kind === "boundary" || next.kind === "boundary")
      diffCommand.error("error: a boundary means nothing without a policy; compare the workspaces that bind it");
    if (old.kind !== next.kind) diffCommand.error("error: give two policy files or two workspaces, not one of each");
    if (old.prefix + old.file === next.prefix + next.file && newArgument === undefined)
      diffCommand.error(`error: say what to compare ${old.file} with, in a second argument`);

    const now = Math.floor(Date.now() / 1000) * 1000;
    const { budget, varFile, environment } = options;
    const alone = options.combined ? false : options.alone;
    const report = orWrongUsage(diffCommand, () => diffReport(old, next, { now, alone, budget, varFile, environment }));
    const printers = {
      text: () => diffText(report, now, wantsColor(process.stdout)),
      markdown: () => diffMarkdown(report, now),
      json: () => `${JSON.stringify(report, null, 2)}\n`,
    };
    if (options.failOnNewAccess && report.verdict !== "equal" && report.verdict !== "narrower") process.exitCode = 1;
    if (report.examinedNothing) process.exitCode = 2;
    process.stdout.write(printers[options.format]());
  });

function parseBudget(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("It must be a whole number above 0.");
  return Number(text);
}
