import { Command, InvalidArgumentError, Option } from "commander";
import { printable, wantsColor } from "../../core/terminal.js";
import { DEFAULT_BUDGET } from "../../policy/analysis/solver/budget.js";

interface Options {
  format: "text" | "json" | "markdown";
  failOnNewAccess?: boolean;
  alone?: boolean;
  combined?: boolean;
  budget: number;
}

export const command: Command = new Command("diff")
  .summary("prove who gains and who loses access by a change")
  .description("Compares two policy files or two workspaces, over every possible bucket, record and instant.")
  .argument("<old>", "a policy file, a workspace, a git revision, or REVISION:PATH")
  .argument("[new]", "the same (default: the work tree)")
  .addOption(new Option("--format <format>", "how to print").choices(["text", "json", "markdown"]).default("text"))
  .option("--fail-on-new-access", "exit with 1 unless the verdict is equal or narrower")
  .option("--alone", "take a policy, or a group's policies, to be all that someone holds")
  .addOption(
    new Option("--combined", "also count what a holder could gain together with other policies").conflicts("alone"),
  )
  .option("--budget <steps>", "work for each group or user, past which the verdict is unknown", steps, DEFAULT_BUDGET)
  .addHelpText(
    "after",
    `
Examples:
  pail diff old.policy new.policy
  pail diff HEAD policies/team.policy
  pail diff origin/main --fail-on-new-access --format markdown`,
  )
  .action(async (oldArgument: string, newArgument: string | undefined, options: Options) => {
    const { orWrongUsage } = await import("../analysis/usage.js");
    const { locateVersions, obstacleIn } = await import("../analysis/versions.js");
    const { diffReport } = await import("../analysis/diff-report.js");
    const { diffMarkdown, diffText } = await import("../analysis/diff-output.js");
    const [old, next] = orWrongUsage(command, () => locateVersions(oldArgument, newArgument));
    const obstacle = orWrongUsage(command, () => obstacleIn(next) ?? obstacleIn(old));
    if (obstacle) command.error(`error: ${printable(obstacle)}`);
    if (old.kind === "boundary" || next.kind === "boundary")
      command.error("error: a boundary means nothing without a policy; compare the workspaces that bind it");
    if (old.kind !== next.kind) command.error("error: give two policy files or two workspaces, not one of each");
    if (old.prefix + old.file === next.prefix + next.file && newArgument === undefined)
      command.error(`error: say what to compare ${old.file} with`);

    const now = Math.floor(Date.now() / 1000) * 1000;
    const report = diffReport(old, next, {
      now,
      alone: options.combined ? false : options.alone,
      budget: options.budget,
    });
    const printers = {
      text: () => diffText(report, now, wantsColor(process.stdout)),
      markdown: () => diffMarkdown(report, now),
      json: () => `${JSON.stringify(report, null, 2)}\n`,
    };
    if (options.failOnNewAccess && report.verdict !== "equal" && report.verdict !== "narrower") process.exitCode = 1;
    process.stdout.write(printers[options.format]());
  });

function steps(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("It must be a whole number from 1.");
  return Number(text);
}
