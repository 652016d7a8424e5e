import { Command, Option } from "commander";
import { wantsColor } from "../../app/terminal.js";
import { ACCOUNT_ARGUMENT_HELP, type AccountOptions, environmentOption, varFileOption } from "../analysis/options.js";

interface Options extends AccountOptions {
  format: "text" | "json" | "junit";
}

export const testCommand: Command = new Command("test")
  .summary("prove a workspace's assertions about who can and cannot read what")
  .description(
    "Run the tests in pail.yaml, which may lie beside a Terraform or Monaco account. A `cannot` assertion that gives no record is proved for every possible record.",
  )
  .argument("[workspace]", ACCOUNT_ARGUMENT_HELP)
  .addOption(new Option("--format <format>", "the output format").choices(["text", "json", "junit"]).default("text"))
  .addOption(varFileOption())
  .addOption(environmentOption())
  .action(async (path: string | undefined, options: Options) => {
    const { loadAccountArgument, withNotFoundAsUsageError } = await import("../analysis/usage.js");
    const { runTests } = await import("../analysis/test-report.js");
    const { testJunit, testText } = await import("../analysis/test-output.js");
    const { summarize, summaryText } = await import("../analysis/summary.js");
    const open = loadAccountArgument(testCommand, path, options);
    const now = Math.floor(Date.now() / 1000) * 1000;
    const results = withNotFoundAsUsageError(testCommand, () => runTests(open, now, options.environment));
    if (results.length === 0 && open.account.format !== "pail.yaml")
      testCommand.error(
        "error: there is no test to run; write some under `tests` in a pail.yaml in the account's folder",
      );
    const printers = {
      text: () =>
        results.length > 0 ? testText(results, now, wantsColor(process.stdout)) : "The workspace has no tests.\n",
      junit: () => testJunit(results, open.displayName(open.account.workspace?.file ?? ""), now),
      json: () => `${JSON.stringify(results, null, 2)}\n`,
    };
    if (results.some(({ passed }) => !passed)) process.exitCode = 1;
    process.stdout.write(printers[options.format]());
    process.stderr.write(summaryText(summarize([open])));
  });
