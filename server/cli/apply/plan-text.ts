import pc from "picocolors";
import { printable } from "../../app/terminal.js";
import type { WorkspaceTest } from "../../workspace/workspace.js";
import type { PlannedStep, WorkspacePlan } from "./deploy.js";

const MAX_EXAMPLES = 10;

/** Formats a plan for the terminal, with `+`, `~` or `-` before each object that is created, updated or deleted. */
export function planText(
  { steps, kept, extraAccess }: WorkspacePlan,
  testsAtRisk: readonly string[],
  color: boolean,
): string {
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
  const examples = (isNew: boolean, heading: string): string[] => {
    const messages = extraAccess.filter((extra) => extra.isNew === isNew).map(({ message }) => printable(message));
    const omitted = messages.splice(MAX_EXAMPLES).length;
    if (omitted > 0) messages.push(`Use --format json to see ${omitted} more.`);
    return messages.length > 0 ? [`\n${heading}`, ...messages.map((message) => `  ${message}`)] : [];
  };
  lines.push(
    ...examples(true, bold(red("What stays in effect grants access that neither the server nor the workspace does:"))),
    ...examples(false, "The server will grant more than the workspace does:"),
  );
  if (testsAtRisk.length > 0)
    lines.push(
      "\nThe `cannot` assertions of these tests may therefore not hold on the server:",
      ...testsAtRisk.map((name) => `  ${printable(name)}`),
    );
  return `${lines.join("\n")}\n`;
}

/** Returns the names of the tests that have a `cannot` about someone who will have more access than the workspace says. */
export function findTestsAtRisk({ extraAccess }: WorkspacePlan, tests: readonly WorkspaceTest[]): string[] {
  const hasExtraAccess = (test: WorkspaceTest): boolean =>
    extraAccess.some(({ kind, name }) => kind === "everyone" || (kind !== "sign-on" && test[kind] === name));
  return tests
    .filter((test) => hasExtraAccess(test) && test.assertions.some(({ expect }) => expect === "cannot"))
    .map(({ name }) => name);
}
