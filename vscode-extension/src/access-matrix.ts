import { Uri, ViewColumn, window, workspace } from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";
import { ACCESS_MATRIX, type AccessMatrixResult } from "../../lsp/protocol.js";
import { showWarning } from "./show-warning.js";

/** Opens a panel that shows who can read what, and updates it whenever a file of the workspace is saved. */
export async function showAccessMatrix(client: LanguageClient): Promise<void> {
  const uri = await chooseWorkspace();
  if (!uri) return;
  const fetchHtml = (): Promise<string | undefined> =>
    client.sendRequest<AccessMatrixResult>(ACCESS_MATRIX, { uri: uri.toString() }).then(
      ({ html }) => html,
      (error: Error) => void showWarning(error.message),
    );
  const html = await fetchHtml();
  if (html === undefined) return;
  const panel = window.createWebviewPanel("pail.accessMatrix", "Access Matrix", ViewColumn.Beside, {
    enableFindWidget: true,
    localResourceRoots: [],
  });
  panel.webview.html = html;
  const onSave = workspace.onDidSaveTextDocument(async (document) => {
    if (!/\.(policy|pol|boundary)$|\/pail\.yaml$/.test(document.uri.path)) return;
    // On an error the old matrix is removed, because it could show access that the files no longer give.
    panel.webview.html = (await fetchHtml()) ?? "<p>The workspace has errors. Fix them and save to see the matrix.</p>";
  });
  panel.onDidDispose(() => onSave.dispose());
}

/**
 * Returns the nearest pail.yaml above the active file. Failing that, returns the only one, or asks the user to pick.
 */
async function chooseWorkspace(): Promise<Uri | undefined> {
  const active = window.activeTextEditor?.document.uri;
  const nearest = active?.scheme === "file" ? await findPailYamlAbove(active) : undefined;
  if (nearest) return nearest;
  const found = await workspace.findFiles("**/pail.yaml", "**/node_modules/**");
  if (found.length === 0)
    showWarning(
      "No pail.yaml was found. The access matrix needs one, because it shows that file's groups and buckets.",
    );
  if (found.length < 2) return found[0];
  const choices = found.map((uri) => ({ label: workspace.asRelativePath(uri), uri }));
  return (await window.showQuickPick(choices, { title: "Show the access matrix of" }))?.uri;
}

async function findPailYamlAbove(uri: Uri): Promise<Uri | undefined> {
  const folder = Uri.joinPath(uri, "..");
  if (folder.path === uri.path) return undefined;
  const candidate = Uri.joinPath(folder, "pail.yaml");
  return workspace.fs.stat(candidate).then(
    () => candidate,
    () => findPailYamlAbove(folder),
  );
}
