/** The extension's entry point. It registers the commands, and starts the language server when a file needs it. */
import { commands, type ExtensionContext, type TextDocument, workspace } from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";
import { showAccessMatrix } from "./access-matrix.js";
import { createClient } from "./client.js";
import { mayContainPolicies } from "./document-selector.js";
import { showLintRules } from "./lint-rules.js";
import { registerLiveServer } from "./live-server.js";
import { runActiveQuery } from "./run-query.js";

let activeClient: LanguageClient | undefined;

export function activate(context: ExtensionContext): void {
  const languageClient = createClient(context);
  activeClient = languageClient;
  const ensureStarted = async (): Promise<LanguageClient> => {
    await languageClient.start();
    return languageClient;
  };
  // Any YAML or Terraform file activates the extension, but most contain no policy and need no server process.
  const startIfNeeded = (document: TextDocument): void => {
    const { uri, languageId } = document;
    if (languageClient.needsStart() && mayContainPolicies(uri.path, languageId, () => document.getText()))
      void languageClient.start();
  };
  context.subscriptions.push(
    workspace.onDidOpenTextDocument(startIfNeeded),
    workspace.onDidSaveTextDocument(startIfNeeded),
    commands.registerCommand("pail.showAccessMatrix", async () => showAccessMatrix(await ensureStarted())),
    commands.registerCommand("pail.runQuery", async () => runActiveQuery(await ensureStarted())),
    commands.registerCommand("pail.showLintRules", (code?: unknown) => showLintRules(context, code)),
    commands.registerCommand("pail.restart", () =>
      languageClient.isRunning() ? languageClient.restart() : languageClient.start(),
    ),
    ...registerLiveServer(context, languageClient),
  );
  workspace.textDocuments.forEach(startIfNeeded);
}

export async function deactivate(): Promise<void> {
  if (activeClient?.isRunning()) await activeClient.stop();
}
