/** Runs `pail check`: pairs each file with its workspace, and then lints or fixes it. */
import { resolve } from "node:path";
import { isDqlFile } from "../../dql/file-name.js";
import { isYamlFile, mayBelongToAccount } from "../../workspace/account/recognize.js";
import { detectFileKind, WORKSPACE_FILE_NAME } from "../../workspace/file-kind.js";
import { type FileOptions, fixFile, lintFile } from "../../workspace/lint/lint-file.js";
import { mergeAccountFindings } from "../../workspace/lint/merge-findings.js";
import { encodeText } from "../../workspace/text-encoding.js";
import type { CheckedAccount } from "./check-accounts.js";
import { type FindWorkspace, workspaceFinder } from "./find-workspace.js";
import { type CheckInput, readInput, writeInput } from "./inputs.js";
import type { OpenWorkspace } from "./open-workspace.js";
import type { FileReport } from "./report.js";

interface Target {
  input: CheckInput;
  workspace?: OpenWorkspace;
}

export function isCheckable(name: string): boolean {
  return (
    WORKSPACE_FILE_NAME.test(name) || detectFileKind(name) !== undefined || mayBelongToAccount(name) || isDqlFile(name)
  );
}

/**
 * Returns a report for each file that holds a policy, a boundary or a query, or that is part of one of the `accounts`,
 * and for each pail.yaml. `foundPolicies` is false if no file had a policy, a boundary, a query or a workspace in it.
 */
export async function checkInputs(
  inputs: readonly CheckInput[],
  accounts: readonly CheckedAccount[] = [],
): Promise<{ reports: FileReport[]; foundPolicies: boolean }> {
  const targets = await resolveTargets(inputs, workspaceFinder(inputs));
  const reports = new Map<string, FileReport>();
  const unreported = new Set(targets.flatMap(({ workspace }) => workspace ?? []));
  const besideAccounts = new Map(
    accounts.flatMap(({ workspaceReport: report }) => (report ? [[resolve(report.file), report]] : [])),
  );
  const readByTerraform = new Set(
    accounts.flatMap(({ account, reports }) =>
      account.format === "Terraform" ? reports.map(({ file }) => resolve(file)) : [],
    ),
  );
  let foundPolicies = false;
  for (const target of targets) {
    const { input, workspace } = target;
    const path = resolve(input.name);
    if (workspace && WORKSPACE_FILE_NAME.test(input.name)) {
      reports.set(path, { ...(besideAccounts.get(path) ?? workspace.report), file: input.name });
      unreported.delete(workspace);
      foundPolicies ||= !besideAccounts.has(path);
      continue;
    }
    if (isOnlyReadWithAccount(input.name) || (isYamlFile(path) && readByTerraform.has(path))) continue;
    const read = readInput(input);
    const { text } = read;
    if ("problem" in read) {
      if (!input.foundInFolder || isDqlFile(input.name) || mayHoldPolicies(input.name, text))
        reports.set(path, { file: input.name, text, findings: [read.problem] });
      continue;
    }
    if (isDqlFile(input.name)) {
      // Loading DQL takes longer than checking a policy file, so it is loaded only if needed.
      const { lintQuery } = await import("../../dql/lint.js");
      reports.set(path, { file: input.name, text, findings: lintQuery(text) });
      foundPolicies = true;
      continue;
    }
    const { regions, findings } = await lintFile(input.name, text, lintOptions(target));
    foundPolicies ||= regions.length > 0;
    if (!input.foundInFolder || regions.length + findings.length > 0)
      reports.set(path, { file: input.name, text, findings });
  }
  addAccountReports(reports, accounts);
  // A pail.yaml that the user did not name still affected the check, so its errors are reported too.
  for (const workspace of unreported) {
    const withAccount = besideAccounts.get(resolve(workspace.report.file));
    const report = withAccount ?? workspace.report;
    const lacksNames = workspace.isBesideAccount && !withAccount;
    const findings = report.findings.filter(
      ({ severity, code }) => severity === "error" && !(lacksNames && code === "unknown-name"),
    );
    if (findings.length > 0) reports.set(resolve(report.file), { ...report, findings });
  }
  return { reports: [...reports.values()], foundPolicies };
}

/** One file may belong to several accounts, as a module does that two root modules call. */
function addAccountReports(reports: Map<string, FileReport>, accounts: readonly CheckedAccount[]): void {
  const fromAccounts = new Map<string, FileReport>();
  for (const report of accounts.flatMap((account) => account.reports)) {
    const earlier = fromAccounts.get(resolve(report.file))?.findings ?? [];
    fromAccounts.set(resolve(report.file), { ...report, findings: [...earlier, ...report.findings] });
  }
  for (const [path, report] of fromAccounts)
    reports.set(path, {
      ...report,
      findings: mergeAccountFindings(reports.get(path)?.findings ?? [], report.findings),
    });
}

/** Variables files and JSON mean nothing on their own, and are never fixed. */
function isOnlyReadWithAccount(name: string): boolean {
  return detectFileKind(name) === undefined && mayBelongToAccount(name);
}

/** Applies the safe fixes, and returns the names of the files that changed. */
export async function fixInputs(inputs: readonly CheckInput[]): Promise<string[]> {
  const changed: string[] = [];
  for (const target of await resolveTargets(inputs, workspaceFinder(inputs))) {
    const { input } = target;
    const read = readInput(input);
    if ("problem" in read) {
      if (input.stdin) process.stdout.write(input.stdin);
      continue;
    }
    const fixed =
      WORKSPACE_FILE_NAME.test(input.name) || isOnlyReadWithAccount(input.name) || isDqlFile(input.name)
        ? read.text
        : await fixFile(input.name, read.text, lintOptions(target));
    if (fixed !== read.text) changed.push(input.name);
    if (fixed !== read.text || input.stdin) writeInput(input, fixed, read);
    if (input.stdin) input.stdin = Buffer.from(encodeText(fixed, read));
  }
  return changed;
}

/**
 * Pairs each input with its workspace. If an input is a pail.yaml, the files that it names are added, and are checked
 * as part of that workspace even if they are outside its folder.
 */
async function resolveTargets(inputs: readonly CheckInput[], findWorkspace: FindWorkspace): Promise<Target[]> {
  const targets = new Map<string, Target>();
  for (const input of inputs) targets.set(resolve(input.name), { input, workspace: await findWorkspace(input) });
  for (const { input, workspace } of [...targets.values()]) {
    if (!workspace || input.stdin || !WORKSPACE_FILE_NAME.test(input.name)) continue;
    for (const name of workspace.files) {
      const known = targets.get(resolve(name));
      if (!known?.workspace) targets.set(resolve(name), { input: known?.input ?? { name }, workspace });
    }
  }
  return [...targets.values()];
}

/** A file whose name does not show its kind is treated as a policy. Only a file that the user named can be such. */
function lintOptions({ input, workspace }: Target): FileOptions {
  return { ...workspace?.optionsFor(input.name), kind: detectFileKind(input.name) ?? "policy" };
}

/**
 * Whether an unreadable file that was found in a folder is worth reporting. Unrelated Terraform and YAML files are not.
 */
function mayHoldPolicies(name: string, text: string): boolean {
  const kind = detectFileKind(name);
  return (
    kind === "policy" || kind === "boundary" || text === "" || /dynatrace_iam_policy|(policies|boundaries):/.test(text)
  );
}
