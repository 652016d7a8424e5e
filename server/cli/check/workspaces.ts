import { existsSync, readFileSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { decodeText } from "../../workspace/decode.js";
import type { FileOptions } from "../../workspace/hosts/lint-file.js";
import { WORKSPACE_FILE } from "../../workspace/workspace.js";
import { type Input, readInput, STDIN_NAME } from "./inputs.js";
import type { Report } from "./report.js";

export interface OpenWorkspace {
  /** Of pail.yaml. */
  report: Report;
  /** The policies and boundaries that it names, as paths from the current folder. */
  files: string[];
  optionsFor(name: string): FileOptions;
}

export type FindWorkspace = (input: Input) => Promise<OpenWorkspace | undefined>;

/** Finds the nearest pail.yaml at or above a file, and reads each just once. */
export function workspaceFinder(inputs: readonly Input[]): FindWorkspace {
  const piped = inputs.find((input) => input.piped);
  const inputAt = (path: string): Input => (piped && resolve(piped.name) === path ? piped : { name: path });
  const byFolder = new Map<string, Promise<OpenWorkspace | undefined>>();
  function above(folder: string): Promise<OpenWorkspace | undefined> {
    let found = byFolder.get(folder);
    if (!found) {
      const manifest = inputAt(join(folder, WORKSPACE_FILE));
      if (manifest.piped || existsSync(manifest.name)) found = open(folder, inputAt);
      else found = dirname(folder) === folder ? Promise.resolve(undefined) : above(dirname(folder));
      byFolder.set(folder, found);
    }
    return found;
  }
  return async ({ name }) => (name === STDIN_NAME ? undefined : above(dirname(resolve(name))));
}

async function open(folder: string, inputAt: (path: string) => Input): Promise<OpenWorkspace> {
  const path = join(folder, WORKSPACE_FILE);
  const file = relative("", path);
  const read = readInput(inputAt(path));
  const { text } = read;
  if ("problem" in read) return { report: { file, text, findings: [read.problem] }, files: [], optionsFor: () => ({}) };
  // The YAML and schema libraries take longer to load than a check of one file takes to run.
  const [{ loadWorkspace }, { lintWorkspace }] = await Promise.all([
    import("../../workspace/load.js"),
    import("../../workspace/lint.js"),
  ]);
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
