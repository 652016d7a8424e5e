import type { Finding } from "../../server/policy/syntax/finding.js";
import { lintFile } from "../../server/workspace/hosts/lint-file.js";
import { lintWorkspace } from "../../server/workspace/lint.js";
import { loadWorkspace } from "../../server/workspace/load.js";

/** The findings of a workspace in memory, by file. */
export async function lintAll(files: Record<string, string>) {
  const { findings, optionsFor } = lintWorkspace(loadWorkspace(files["pail.yaml"]!, (path) => files[path]));
  const all: Record<string, Finding[]> = {};
  for (const [name, text] of Object.entries(files))
    all[name] = name === "pail.yaml" ? findings : (await lintFile(name, text, optionsFor(name))).findings;
  return all;
}
