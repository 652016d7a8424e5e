import { existsSync, readFileSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { decodeText } from "../../workspace/decode.js";
import type { FileOptions } from "../../workspace/hosts/lint-file.js";
import { lintWorkspace } from "../../workspace/lint.js";
import { loadWorkspace } from "../../workspace/load.js";
import { WORKSPACE_FILE } from "../../workspace/workspace.js";
import { type Input, readInput } from "./inputs.js";
import type { Report } from "./report.js";

export interface OpenWorkspace {
  /** Of pail.yaml. */
  report: Report;
  /** The policies and boundaries that it names, as paths from the current folder. */
  files: string[];
  optionsFor(name: string): FileOptions;
}

export function openWorkspace(folder: string, inputAt: (path: string) => Input): OpenWorkspace {
  const path = join(folder, WORKSPACE_FILE);
  const file = relative("", path);
  const read = readInput(inputAt(path));
  const { text } = read;
  if ("problem" in read) return { report: { file, text, findings: [read.problem] }, files: [], optionsFor: () => ({}) };
  const workspace = loadWorkspace(text, (name) => {
    const input = inputAt(join(folder, name));
    return input.piped || existsSync(input.name) ? decodeText(input.piped ?? readFileSync(input.name)).text : undefined;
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
