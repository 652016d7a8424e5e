import { resolve } from "node:path";
import { encodeText } from "../../workspace/decode.js";
import { fileKindOf, WORKSPACE_FILE_NAME } from "../../workspace/hosts/file-kind.js";
import { type FileOptions, fixFile, lintFile } from "../../workspace/hosts/lint-file.js";
import { type Input, readInput, writeInput } from "./inputs.js";
import type { OpenWorkspace } from "./open-workspace.js";
import type { Report } from "./report.js";
import { type FindWorkspace, workspaceFinder } from "./workspaces.js";

interface Target {
  input: Input;
  workspace?: OpenWorkspace;
}

export function isCheckable(name: string): boolean {
  return WORKSPACE_FILE_NAME.test(name) || fileKindOf(name) !== undefined;
}

/** One report for each file that holds a policy or a boundary, and for each pail.yaml. */
export async function checkInputs(inputs: readonly Input[]): Promise<Report[]> {
  const targets = await targetsOf(inputs, workspaceFinder(inputs));
  const reports: Report[] = [];
  const unreported = new Set(targets.flatMap(({ workspace }) => workspace ?? []));
  for (const target of targets) {
    const { input, workspace } = target;
    if (workspace && WORKSPACE_FILE_NAME.test(input.name)) {
      reports.push({ ...workspace.report, file: input.name });
      unreported.delete(workspace);
      continue;
    }
    const read = readInput(input);
    const { text } = read;
    if ("problem" in read) {
      if (!input.found || mayHoldPolicies(input.name, text))
        reports.push({ file: input.name, text, findings: [read.problem] });
      continue;
    }
    const { regions, findings } = await lintFile(input.name, text, optionsOf(target));
    if (!input.found || regions.length + findings.length > 0) reports.push({ file: input.name, text, findings });
  }
  // A pail.yaml that was not asked for still shaped the check, so its errors must be seen.
  for (const { report } of unreported) {
    const findings = report.findings.filter((finding) => finding.severity === "error");
    if (findings.length > 0) reports.push({ ...report, findings });
  }
  return reports;
}

/** Applies the safe fixes, and gives the names of the files that changed. */
export async function fixInputs(inputs: readonly Input[]): Promise<string[]> {
  const changed: string[] = [];
  for (const target of await targetsOf(inputs, workspaceFinder(inputs))) {
    const { input } = target;
    const read = readInput(input);
    if ("problem" in read) {
      if (input.piped) process.stdout.write(input.piped);
      continue;
    }
    const fixed = WORKSPACE_FILE_NAME.test(input.name)
      ? read.text
      : await fixFile(input.name, read.text, optionsOf(target));
    if (fixed !== read.text) changed.push(input.name);
    if (fixed !== read.text || input.piped) writeInput(input, fixed, read);
    if (input.piped) input.piped = Buffer.from(encodeText(fixed, read));
  }
  return changed;
}

/** A pail.yaml brings the files that it names, and they are checked as part of it wherever they lie. */
async function targetsOf(inputs: readonly Input[], findWorkspace: FindWorkspace): Promise<Target[]> {
  const targets = new Map<string, Target>();
  for (const input of inputs) targets.set(resolve(input.name), { input, workspace: await findWorkspace(input) });
  for (const { input, workspace } of [...targets.values()]) {
    if (!workspace || input.piped || !WORKSPACE_FILE_NAME.test(input.name)) continue;
    for (const name of workspace.files) {
      const known = targets.get(resolve(name));
      if (!known?.workspace) targets.set(resolve(name), { input: known?.input ?? { name }, workspace });
    }
  }
  return [...targets.values()];
}

/** A file that was named, and whose name does not tell, is taken for a policy. */
function optionsOf({ input, workspace }: Target): FileOptions {
  return { ...workspace?.optionsFor(input.name), kind: fileKindOf(input.name) ?? "policy" };
}

function mayHoldPolicies(name: string, text: string): boolean {
  const kind = fileKindOf(name);
  return (
    kind === "policy" || kind === "boundary" || text === "" || /dynatrace_iam_policy|(policies|boundaries):/.test(text)
  );
}
