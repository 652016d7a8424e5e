import { ProgressLocation, ViewColumn, window, workspace } from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";
import { RUN_QUERY, type RunQueryResult } from "../../lsp/protocol.js";
import { showWarning } from "./show-warning.js";

/** Runs the selected text, or else the whole active file, on the configured server, and shows the records as JSON. */
export async function runActiveQuery(client: LanguageClient): Promise<void> {
  const editor = window.activeTextEditor;
  if (!editor) return;
  const query = editor.document.getText(editor.selection.isEmpty ? undefined : editor.selection);
  try {
    const { records, notifications } = await window.withProgress(
      { location: ProgressLocation.Window, title: "Running the query" },
      () => client.sendRequest<RunQueryResult>(RUN_QUERY, { query }),
    );
    for (const { message } of notifications) showWarning(message);
    const document = await workspace.openTextDocument({ language: "json", content: JSON.stringify(records, null, 2) });
    await window.showTextDocument(document, { viewColumn: ViewColumn.Beside, preserveFocus: true });
  } catch (error) {
    showWarning((error as Error).message);
  }
}
