import pc from "picocolors";
import { printable } from "../../app/terminal.js";
import type { PlannedStep, WorkspacePlan } from "./deploy.js";

/** Formats a plan for the terminal, with `+`, `~` or `-` before each object that is created, updated or deleted. */
export function planText({ steps, kept }: WorkspacePlan, color: boolean): string {
  const { green, yellow, red, dim, bold } = pc.createColors(color);
  const marks = { CREATE: green("+"), UPDATE: yellow("~"), DELETE: red("-") };
  const title = ({ kind, name }: PlannedStep): string => `${kind} ${printable(name)}`;
  const details = (step: PlannedStep): string[] => step.details.map((line) => dim(`    ${printable(line)}`));
  const count = (action: PlannedStep["action"]): number => steps.filter((step) => step.action === action).length;
  const lines = steps.flatMap((step) => [
    `${marks[step.action]} ${title(step)}${step.destroysRecords ? bold(red(" (destroys records)")) : ""}`,
    ...details(step),
  ]);
  lines.push(
    steps.length === 0
      ? "No changes."
      : `\n${count("CREATE")} to create, ${count("UPDATE")} to update, ${count("DELETE")} to delete.`,
  );
  if (kept.length > 0) {
    lines.push(
      "\nThese are on the server but not in the workspace. They stay in effect unless you pass --prune:",
      ...kept.flatMap((step) => [`  ${title(step)}`, ...details(step)]),
    );
  }
  return `${lines.join("\n")}\n`;
}
