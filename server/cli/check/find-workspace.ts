import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { WORKSPACE_FILE } from "../../workspace/workspace.js";
import { type CheckInput, STDIN_NAME } from "./inputs.js";
import type { OpenWorkspace } from "./open-workspace.js";

export type FindWorkspace = (input: CheckInput) => Promise<OpenWorkspace | undefined>;

/**
 * Creates a function that finds the nearest pail.yaml in a file's folder or above it. Each pail.yaml is read only once.
 */
export function workspaceFinder(inputs: readonly CheckInput[]): FindWorkspace {
  const stdinInput = inputs.find((input) => input.stdin);
  const inputAt = (path: string): CheckInput =>
    stdinInput && resolve(stdinInput.name) === path ? stdinInput : { name: path };
  const byFolder = new Map<string, Promise<OpenWorkspace | undefined>>();
  function nearestWorkspace(folder: string): Promise<OpenWorkspace | undefined> {
    let found = byFolder.get(folder);
    if (!found) {
      const manifest = inputAt(join(folder, WORKSPACE_FILE));
      if (manifest.stdin || existsSync(manifest.name)) found = openLazily(folder, inputAt);
      else found = dirname(folder) === folder ? Promise.resolve(undefined) : nearestWorkspace(dirname(folder));
      byFolder.set(folder, found);
    }
    return found;
  }
  return async ({ name }) => (name === STDIN_NAME ? undefined : nearestWorkspace(dirname(resolve(name))));
}

/** The import is lazy, because loading the YAML and schema libraries takes longer than checking one file. */
async function openLazily(folder: string, inputAt: (path: string) => CheckInput): Promise<OpenWorkspace> {
  return (await import("./open-workspace.js")).openWorkspace(folder, inputAt);
}
