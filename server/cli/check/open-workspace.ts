/** Loads and lints a pail.yaml, so that the files that it names can be checked in the context of the workspace. */
import { existsSync, readFileSync } from "node:fs";
import { join, relative, sep } from "node:path";
import type { FileOptions } from "../../workspace/lint/lint-file.js";
import { lintWorkspace } from "../../workspace/lint/lint-workspace.js";
import { loadWorkspace } from "../../workspace/pail-yaml/load-workspace.js";
import { decodeText } from "../../workspace/text-encoding.js";
import { WORKSPACE_FILE } from "../../workspace/workspace.js";
import { type CheckInput, readInput } from "./inputs.js";
import type { FileReport } from "./report.js";

export interface OpenWorkspace {
  /** The findings in pail.yaml itself. */
  report: FileReport;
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
  const workspace = loadWorkspace(text, (name) => {
    const input = inputAt(join(folder, name));
    return input.stdin || existsSync(input.name) ? decodeText(input.stdin ?? readFileSync(input.name)).text : undefined;
  });
  const { findings, optionsFor } = lintWorkspace(workspace);
  return {
    report: { file, text, findings },
    files: [...workspace.policies, ...workspace.boundaries].map((document) =>
      relative("", join(folder, document.file)),
    ),
    optionsFor: (name) => optionsFor(relative(folder, name).split(sep).join("/")),
  };
}
