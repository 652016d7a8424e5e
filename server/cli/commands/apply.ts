import { Command, Option } from "commander";
import { wantsColor } from "../../app/terminal.js";
import { type ServerConnection, withConnectionOptions } from "../client.js";

interface Options extends ServerConnection {
  dryRun?: boolean;
  prune?: boolean;
  confirmDataLoss?: boolean;
  acceptExtraAccess?: boolean;
  format: "text" | "json";
}

export const applyCommand: Command = withConnectionOptions(
  new Command("apply")
    .summary("make a server match a workspace")
    .description(
      "Show the changes that make the server match the workspace, and apply them in one transaction. Running it again changes nothing.",
    )
    .argument("[workspace]", "pail.yaml or its folder (default: the nearest one)")
    .option("--dry-run", "show the plan, and change nothing")
    .option("--prune", "also delete objects on the server that are not in the workspace")
    .option("--confirm-data-loss", "delete buckets and shorten retentions without asking")
    .option("--accept-extra-access", "apply even if objects that are not in the workspace would grant new access")
    .addOption(
      new Option("--format <format>", "the output format of the plan").choices(["text", "json"]).default("text"),
    ),
).action(async (path: string | undefined, options: Options) => {
  const { loadWorkspaceArgument: workspaceAt } = await import("../analysis/usage.js");
  const { requestApply, requestPlan } = await import("../apply/deploy.js");
  const { findTestsAtRisk, planText } = await import("../apply/plan-text.js");
  const { prune = false, acceptExtraAccess = false } = options;
  const { workspace } = workspaceAt(applyCommand, path);
  const plan = await requestPlan(options, workspace, prune);
  const testsAtRisk = findTestsAtRisk(plan, workspace.tests);
  process.stdout.write(
    options.format === "json"
      ? `${JSON.stringify({ ...plan, testsAtRisk }, null, 2)}\n`
      : planText(plan, testsAtRisk, wantsColor(process.stdout)),
  );
  if (options.dryRun || plan.steps.length === 0) return;
  if (!acceptExtraAccess && plan.extraAccess.some(({ isNew }) => isNew)) {
    throw new Error(
      "What stays on the server could grant new access, so nothing was applied. Pass --prune to remove it, or --accept-extra-access to go ahead.",
    );
  }
  const confirmDataLoss = plan.steps.some((step) => step.destroysRecords);
  if (confirmDataLoss && !options.confirmDataLoss && !(await askToConfirmDataLoss())) {
    throw new Error("This plan destroys records, so nothing was applied. Pass --confirm-data-loss to go ahead.");
  }
  await requestApply(options, workspace, { prune, confirmDataLoss, acceptExtraAccess, digest: plan.digest });
  process.stderr.write("Applied.\n");
});

async function askToConfirmDataLoss(): Promise<boolean> {
  if (!process.stdin.isTTY || !process.stderr.isTTY) return false;
  const { createInterface } = await import("node:readline");
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await new Promise<string>((resolve) =>
    terminal
      .on("close", () => resolve(""))
      .question('This destroys records permanently. Type "yes" to go ahead: ', resolve),
  );
  terminal.close();
  return answer.trim() === "yes";
}
