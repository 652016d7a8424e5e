import { Command, Option } from "commander";
import { wantsColor } from "../../app/terminal.js";
import { ACCOUNT_ARGUMENT_HELP, type AccountOptions, environmentOption, varFileOption } from "../analysis/options.js";

const DEFAULT_WIDTH = 120;

interface Options extends AccountOptions {
  format: "text" | "json" | "html";
  by: "group" | "user";
}

export const accessCommand: Command = new Command("access")
  .summary("show who can read what in a workspace or an account")
  .description(
    "Show a table with a row for each group and a column for each bucket. Each cell says whether the group can read all of the bucket's records, some (with the condition) or none.",
  )
  .argument("[workspace]", ACCOUNT_ARGUMENT_HELP)
  .addOption(new Option("--format <format>", "the output format").choices(["text", "json", "html"]).default("text"))
  .addOption(
    new Option("--by <rows>", "show a row for each group or for each user").choices(["group", "user"]).default("group"),
  )
  .addOption(varFileOption())
  .addOption(environmentOption())
  .action(async (path: string | undefined, options: Options) => {
    const { loadAccountArgument, withNotFoundAsUsageError } = await import("../analysis/usage.js");
    const { accountMatrix } = await import("../../workspace/analysis/account-matrix.js");
    const { allBindings } = await import("../../workspace/account/account.js");
    const { examinedAnything } = await import("../../workspace/analysis/coverage.js");
    const { matrixHtml } = await import("../../policy/analysis/matrix-html.js");
    const { matrixText } = await import("../analysis/matrix-output.js");
    const { summarize, summaryLines, summaryText } = await import("../analysis/summary.js");
    const open = loadAccountArgument(accessCommand, path, options);
    const { account } = open;
    const summary = summarize([open]);
    const matrix = withNotFoundAsUsageError(accessCommand, () =>
      accountMatrix(account, { ...options, now: Date.now() }),
    );
    const hasNothingToShow =
      matrix.rows.length === 0 || allBindings(account).length === 0 || !examinedAnything(account);
    if (account.format !== "pail.yaml" && hasNothingToShow) {
      process.stderr.write(
        `${summaryText(summary)}error: no ${options.by} has a binding that could be examined, so there is no table to show\n`,
      );
      process.exitCode = 2;
      return;
    }
    const printers = {
      text: () =>
        matrixText(matrix, process.stdout.columns || DEFAULT_WIDTH, wantsColor(process.stdout)) +
        (summary ? `\n${summaryText(summary)}` : ""),
      html: () => matrixHtml({ ...matrix, notes: [...(matrix.notes ?? []), ...summaryLines(summary)] }),
      json: () => `${JSON.stringify({ ...matrix, ...summary }, null, 2)}\n`,
    };
    process.stdout.write(printers[options.format]());
  });
