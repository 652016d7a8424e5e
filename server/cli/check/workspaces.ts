import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { WORKSPACE_FILE } from "../../workspace/workspace.js";
import { type Input, STDIN_NAME } from "./inputs.js";
import type { OpenWorkspace } from "./open-workspace.js";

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

/** The YAML and schema libraries take longer to load than a check of one file takes to run. */
async function open(folder: string, inputAt: (path: string) => Input): Promise<OpenWorkspace> {
  return (await import("./open-workspace.js")).openWorkspace(folder, inputAt);
}
