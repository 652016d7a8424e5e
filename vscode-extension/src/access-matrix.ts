import { Uri, ViewColumn, window, workspace } from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";
import { ACCESS_MATRIX, type AccessMatrixResult } from "../../lsp/protocol.js";
import { warn } from "./warn.js";

/** Shows who can read what, and draws it again whenever a file is saved. */
export async function showAccessMatrix(client: LanguageClient): Promise<void> {
  const uri = await chooseWorkspace();
  if (!uri) return;
  const draw = (): Promise<string | undefined> =>
    client.sendRequest<AccessMatrixResult>(ACCESS_MATRIX, { uri: uri.toString() }).then(
      ({ html }) => html,
      (error: Error) => void warn(error.message),
    );
  const html = await draw();
  if (html === undefined) return;
  const panel = window.createWebviewPanel("pail.accessMatrix", "Access Matrix", ViewColumn.Beside, {
    enableFindWidget: true,
    localResourceRoots: [],
  });
  panel.webview.html = html;
  const onSave = workspace.onDidSaveTextDocument(async (document) => {
    if (!/\.(policy|pol|boundary)$|\/pail\.yaml$/.test(document.uri.path)) return;
    // An old matrix would show access that the files no longer give.
    panel.webview.html = (await draw()) ?? "<p>The workspace has errors. Mend them and save to see the matrix.</p>";
  });
  panel.onDidDispose(() => onSave.dispose());
}

/** The pail.yaml nearest above the active file, else the only one, else the one that the user picks. */
async function chooseWorkspace(): Promise<Uri | undefined> {
  const active = window.activeTextEditor?.document.uri;
  const nearest = active?.scheme === "file" ? await workspaceAbove(active) : undefined;
  if (nearest) return nearest;
  const found = await workspace.findFiles("**/pail.yaml", "**/node_modules/**");
  if (found.length === 0) warn("There is no pail.yaml here. The access matrix is drawn from its groups and buckets.");
  if (found.length < 2) return found[0];
  const choices = found.map((uri) => ({ label: workspace.asRelativePath(uri), uri }));
  return (await window.showQuickPick(choices, { title: "Show the access matrix of" }))?.uri;
}

async function workspaceAbove(uri: Uri): Promise<Uri | undefined> {
  const folder = Uri.joinPath(uri, "..");
  if (folder.path === uri.path) return undefined;
  const candidate = Uri.joinPath(folder, "pail.yaml");
  return workspace.fs.stat(candidate).then(
    () => candidate,
    () => workspaceAbove(folder),
  );
}
