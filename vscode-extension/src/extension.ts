import { commands, type ExtensionContext, type TextDocument, workspace } from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";
import { showAccessMatrix } from "./access-matrix.js";
import { createClient } from "./client.js";
import { mayContainPolicies } from "./document-selector.js";
import { showLintRules } from "./lint-rules.js";
import { registerLiveServer } from "./live-server.js";

let client: LanguageClient | undefined;

export function activate(context: ExtensionContext): void {
  const created = createClient(context);
  client = created;
  const started = async (): Promise<LanguageClient> => {
    await created.start();
    return created;
  };
  // Any YAML or Terraform file activates the extension, but most hold no policy and deserve no server process.
  const startFor = (document: TextDocument): void => {
    const { uri, languageId } = document;
    if (created.needsStart() && mayContainPolicies(uri.path, languageId, () => document.getText()))
      void created.start();
  };
  context.subscriptions.push(
    workspace.onDidOpenTextDocument(startFor),
    workspace.onDidSaveTextDocument(startFor),
    commands.registerCommand("pail.showAccessMatrix", async () => showAccessMatrix(await started())),
    commands.registerCommand("pail.showLintRules", (code?: unknown) => showLintRules(context, code)),
    commands.registerCommand("pail.restart", () => (created.isRunning() ? created.restart() : created.start())),
    ...registerLiveServer(context, created),
  );
  workspace.textDocuments.forEach(startFor);
}

export async function deactivate(): Promise<void> {
  if (client?.isRunning()) await client.stop();
}
