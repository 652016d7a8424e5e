import { accessMatrix } from "../server/policy/analysis/matrix.js";
import { matrixHtml } from "../server/policy/analysis/matrix-html.js";
import { workspaceErrors } from "../server/workspace/pail-yaml/load-workspace.js";
import type { Project } from "./project.js";
import type { AccessMatrixResult } from "./protocol.js";

/**
 * Renders the matrix of which group can read which bucket. This throws if the workspace has errors: a binding with an
 * error is left out of the workspace, so the matrix would be wrong.
 */
export function accessMatrixPage(project: Project | undefined): AccessMatrixResult {
  if (!project) throw new Error("There is no readable pail.yaml in this file's folder or in any folder above it.");
  const [error] = workspaceErrors(project.workspace);
  if (error) throw new Error(`Fix the workspace's errors first. ${error.file}:${error.line}: ${error.message}`);
  return { html: matrixHtml(accessMatrix(project.workspace, Date.now())) };
}
