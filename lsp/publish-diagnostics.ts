/**
 * Keeps the client's diagnostics and inlay hints up to date. The protocol has two models for diagnostics. A client that
 * pulls them is asked to pull again when something changes, and to any other client they are pushed.
 */
import type { Connection } from "vscode-languageserver";
import type { DocumentAnalysis } from "./analysis.js";
import { diagnostics } from "./diagnostics.js";
import type { EditorSession } from "./session.js";

/**
 * The edited file is checked at once. Its workspace and the other open files are checked after this pause in typing.
 */
const DEBOUNCE_MS = 200;

/** Matches the files that a workspace or an account is read from. A change to one can change other files' findings. */
const AFFECTS_WORKSPACE =
  /^file:.*\.(policy|pol|boundary|bnd|tf|tofu|tfvars|json|ya?ml|tftpl|tpl|tmpl)$|\/pail\.yaml$/i;

export function publishDiagnosticsOnChange(connection: Connection, session: EditorSession): void {
  const { documents } = session;
  const published = new Map<string, DocumentAnalysis>();
  const logError = (error: unknown): void =>
    connection.console.error(error instanceof Error ? `${error.stack}` : `${error}`);
  const clientPulls = (): boolean => session.client.textDocument?.diagnostic !== undefined;

  async function pushDiagnostics(uri: string): Promise<void> {
    const analysis = await session.getAnalysis(uri);
    if (!analysis || analysis === published.get(uri) || session.stage !== "running") return;
    const { version } = analysis.document;
    if (documents.get(uri)?.version !== version) return;
    published.set(uri, analysis);
    await connection.sendDiagnostics({ uri, version, diagnostics: diagnostics(analysis, session.client) });
  }

  function refreshAll(): void {
    session.recentlyEditedUri = undefined;
    if (session.stage !== "running") return;
    const { workspace } = session.client;
    if (!clientPulls()) for (const uri of documents.keys()) pushDiagnostics(uri).catch(logError);
    else if (workspace?.diagnostics?.refreshSupport) connection.languages.diagnostics.refresh().catch(logError);
    if (workspace?.inlayHint?.refreshSupport) connection.languages.inlayHint.refresh().catch(logError);
  }

  let timer: NodeJS.Timeout | undefined;
  function scheduleRefresh(): void {
    clearTimeout(timer);
    timer = setTimeout(refreshAll, DEBOUNCE_MS);
  }

  documents.onDidChangeContent(({ document: { uri } }) => {
    // setImmediate lets the changes that have already arrived be applied first, so a burst of them is checked once.
    if (!clientPulls()) setImmediate(() => pushDiagnostics(uri).catch(logError));
    if (!AFFECTS_WORKSPACE.test(uri)) return;
    // Skipping the reload of the project gives a faster answer, which may be out of date. That is acceptable only if
    // the client's diagnostics can be corrected after the pause.
    if (!clientPulls() || session.client.workspace?.diagnostics?.refreshSupport) session.recentlyEditedUri = uri;
    scheduleRefresh();
  });
  documents.onDidClose(({ document: { uri } }) => {
    if (published.delete(uri)) connection.sendDiagnostics({ uri, diagnostics: [] }).catch(logError);
    // The unsaved text of a closed file is gone, so the workspace must be loaded from disk again.
    if (AFFECTS_WORKSPACE.test(uri)) scheduleRefresh();
  });
  documents.onDidSave(scheduleRefresh);
  connection.onDidChangeWatchedFiles(() => {
    session.accounts.forget();
    scheduleRefresh();
  });
}
