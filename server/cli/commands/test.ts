import { Command, Option } from "commander";
import { wantsColor } from "../../app/terminal.js";

export const testCommand: Command = new Command("test")
  .summary("prove a workspace's assertions about who can and cannot read what")
  .description(
    "Run the tests in pail.yaml. A `cannot` assertion that gives no record is proved for every possible record.",
  )
  .argument("[workspace]", "pail.yaml or its folder (default: the nearest one)")
  .addOption(new Option("--format <format>", "the output format").choices(["text", "json", "junit"]).default("text"))
  .action(async (path: string | undefined, { format }: { format: "text" | "json" | "junit" }) => {
    const { loadWorkspaceArgument: workspaceAt } = await import("../analysis/usage.js");
    const { runTests } = await import("../analysis/test-report.js");
    const { testJunit, testText } = await import("../analysis/test-output.js");
    const { file, workspace } = workspaceAt(testCommand, path);
    const now = Math.floor(Date.now() / 1000) * 1000;
    const results = runTests(workspace, file, now);
    const printers = {
      text: () =>
        results.length > 0 ? testText(results, now, wantsColor(process.stdout)) : "The workspace has no tests.\n",
      junit: () => testJunit(results, file, now),
      json: () => `${JSON.stringify(results, null, 2)}\n`,
    };
    if (results.some(({ passed }) => !passed)) process.exitCode = 1;
    process.stdout.write(printers[format]());
  });
