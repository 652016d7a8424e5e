import { matrixHtml } from "../server/policy/analysis/matrix-html.js";
import type { Account } from "../server/workspace/account/account.js";
import { accountFromWorkspace } from "../server/workspace/account/from-workspace.js";
import { accountMatrix } from "../server/workspace/analysis/account-matrix.js";
import { workspaceErrors } from "../server/workspace/pail-yaml/load-workspace.js";
import { WORKSPACE_FILE } from "../server/workspace/workspace.js";
import type { Project } from "./project.js";
import type { AccessMatrixResult } from "./protocol.js";

/**
 * Renders the matrix of which group can read which bucket. This throws if the workspace has errors: a binding with an
 * error is left out of the workspace, so the matrix would be wrong. In a Terraform or Monaco `account`, such a binding
 * is kept as unknown.
 */
export function accessMatrixPage(project: Project | undefined, account?: Account): AccessMatrixResult {
  const render = (shown: Account): AccessMatrixResult => ({
    html: matrixHtml(accountMatrix(shown, { now: Date.now(), by: "group" })),
  });
  if (account && !project?.workspace.declaresGroups) return render(account);
  if (!project) throw new Error("There is no readable pail.yaml in this file's folder or in any folder above it.");
  const [error] = workspaceErrors(project.workspace);
  if (error) throw new Error(`Fix the workspace's errors first. ${error.file}:${error.line}: ${error.message}`);
  return render(accountFromWorkspace({ file: WORKSPACE_FILE, content: project.workspace }));
}
