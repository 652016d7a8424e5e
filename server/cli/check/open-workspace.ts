/** Loads and lints a pail.yaml, so that the files that it names can be checked in the context of the workspace. */
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, relative, sep } from "node:path";
import {
  isMonacoAccountText,
  isMonacoManifest,
  isTerraformFile,
  isYamlFile,
} from "../../workspace/account/recognize.js";
import type { FileOptions } from "../../workspace/lint/lint-file.js";
import { lintWorkspace } from "../../workspace/lint/lint-workspace.js";
import { loadWorkspace } from "../../workspace/pail-yaml/load-workspace.js";
import { decodeText } from "../../workspace/text-encoding.js";
import { NO_NAMES, WORKSPACE_FILE } from "../../workspace/workspace.js";
import { type CheckInput, readInput } from "./inputs.js";
import type { FileReport } from "./report.js";

export interface OpenWorkspace {
  /** The findings in pail.yaml itself. */
  report: FileReport;
  /** True if the tests may use the names of a Terraform or Monaco account, which `report` knows nothing of. */
  isBesideAccount?: boolean;
  /** The policy and boundary files that pail.yaml names, relative to the current folder. */
  files: string[];
  /** Returns what the workspace knows that affects how this file is linted. */
  optionsFor(name: string): FileOptions;
}

/** `inputAt` returns the input for a path, so that standard input can stand in for one of the workspace's files. */
export function openWorkspace(folder: string, inputAt: (path: string) => CheckInput): OpenWorkspace {
  const path = join(folder, WORKSPACE_FILE);
  const file = relative("", path);
  const read = readInput(inputAt(path));
  const { text } = read;
  if ("problem" in read) return { report: { file, text, findings: [read.problem] }, files: [], optionsFor: () => ({}) };
  const readFile = (name: string): string | undefined => {
    const input = inputAt(join(folder, name));
    return input.stdin || existsSync(input.name) ? decodeText(input.stdin ?? readFileSync(input.name)).text : undefined;
  };
  const alone = loadWorkspace(text, readFile);
  const isBesideAccount = !alone.declaresGroups && hasAccountFile(folder);
  const workspace = isBesideAccount ? loadWorkspace(text, readFile, NO_NAMES) : alone;
  const { findings, optionsFor } = lintWorkspace(workspace);
  return {
    report: { file, text, findings },
    isBesideAccount,
    files: [...workspace.policies, ...workspace.boundaries].map((document) =>
      relative("", join(folder, document.file)),
    ),
    optionsFor: (name) => optionsFor(relative(folder, name).split(sep).join("/")),
  };
}

/** Only looks for a sign of an account, because reading one would slow down the check of a single policy file. */
function hasAccountFile(folder: string): boolean {
  return (existsSync(folder) ? readdirSync(folder) : []).some(
    (name) =>
      isTerraformFile(name) ||
      isMonacoManifest(name) ||
      (isYamlFile(name) && isMonacoAccountText(readInput({ name: join(folder, name) }).text)),
  );
}
