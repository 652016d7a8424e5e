import { accessMatrix } from "../server/policy/analysis/matrix.js";
import { matrixHtml } from "../server/policy/analysis/matrix-html.js";
import { workspaceErrors } from "../server/workspace/load.js";
import type { Project } from "./project.js";
import type { AccessMatrixResult } from "./protocol.js";

/** A binding with an error is left out of a workspace, so its matrix would be wrong, and none is drawn. */
export function accessMatrixPage(project: Project | undefined): AccessMatrixResult {
  if (!project) throw new Error("No readable pail.yaml lies in this file's folder or above it.");
  const [error] = workspaceErrors(project.workspace);
  if (error) throw new Error(`Mend the workspace's errors first. ${error.file}:${error.line}: ${error.message}`);
  return { html: matrixHtml(accessMatrix(project.workspace, Date.now())) };
}
