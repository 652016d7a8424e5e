import { Command, Option } from "commander";
import { wantsColor } from "../../core/terminal.js";

const WIDTH_OF_A_PIPE = 120;

export const command: Command = new Command("access")
  .summary("show who can read what in a workspace")
  .description("Draws groups by buckets. Each cell is all, some (with its condition) or none.")
  .argument("[workspace]", "pail.yaml or its folder (default: the nearest one)")
  .addOption(new Option("--format <format>", "how to print").choices(["text", "json", "html"]).default("text"))
  .addOption(new Option("--by <rows>", "what the rows are").choices(["group", "user"]).default("group"))
  .action(async (path: string | undefined, options: { format: "text" | "json" | "html"; by: "group" | "user" }) => {
    const { workspaceAt } = await import("../analysis/usage.js");
    const { accessMatrix } = await import("../../policy/analysis/matrix.js");
    const { matrixHtml } = await import("../../policy/analysis/matrix-html.js");
    const { matrixText } = await import("../analysis/matrix-output.js");
    const matrix = accessMatrix(workspaceAt(command, path).workspace, Date.now(), options.by);
    const printers = {
      text: () => matrixText(matrix, process.stdout.columns || WIDTH_OF_A_PIPE, wantsColor(process.stdout)),
      html: () => matrixHtml(matrix),
      json: () => `${JSON.stringify(matrix, null, 2)}\n`,
    };
    process.stdout.write(printers[options.format]());
  });
