import { Command, Option } from "commander";
import { wantsColor } from "../../app/terminal.js";

const DEFAULT_WIDTH = 120;

export const accessCommand: Command = new Command("access")
  .summary("show who can read what in a workspace")
  .description(
    "Show a table with a row for each group and a column for each bucket. Each cell says whether the group can read all of the bucket's records, some (with the condition) or none.",
  )
  .argument("[workspace]", "pail.yaml or its folder (default: the nearest one)")
  .addOption(new Option("--format <format>", "the output format").choices(["text", "json", "html"]).default("text"))
  .addOption(
    new Option("--by <rows>", "show a row for each group or for each user").choices(["group", "user"]).default("group"),
  )
  .action(async (path: string | undefined, options: { format: "text" | "json" | "html"; by: "group" | "user" }) => {
    const { loadWorkspaceArgument: workspaceAt } = await import("../analysis/usage.js");
    const { accessMatrix } = await import("../../policy/analysis/matrix.js");
    const { matrixHtml } = await import("../../policy/analysis/matrix-html.js");
    const { matrixText } = await import("../analysis/matrix-output.js");
    const matrix = accessMatrix(workspaceAt(accessCommand, path).workspace, Date.now(), options.by);
    const printers = {
      text: () => matrixText(matrix, process.stdout.columns || DEFAULT_WIDTH, wantsColor(process.stdout)),
      html: () => matrixHtml(matrix),
      json: () => `${JSON.stringify(matrix, null, 2)}\n`,
    };
    process.stdout.write(printers[options.format]());
  });
