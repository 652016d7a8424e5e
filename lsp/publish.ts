/** Keeps the client's diagnostics and hints up to date: it pushes them, or asks a client that pulls to pull again. */
import type { Connection } from "vscode-languageserver";
import type { Analysis } from "./analysis.js";
import { diagnostics } from "./diagnostics.js";
import type { Session } from "./session.js";

/** The edited file is checked at once. Its workspace, and the files that depend on it, wait for a pause in the typing. */
const PAUSE_MS = 200;

const OF_A_WORKSPACE = /(\.(policy|pol|boundary)|\/pail\.yaml)$/i;

export function keepPublished(connection: Connection, session: Session): void {
  const { documents } = session;
  const published = new Map<string, Analysis>();
  const log = (error: unknown): void =>
    connection.console.error(error instanceof Error ? `${error.stack}` : `${error}`);
  const pulls = (): boolean => session.client.textDocument?.diagnostic !== undefined;

  async function push(uri: string): Promise<void> {
    const analysis = await session.analysisOf(uri);
    if (!analysis || analysis === published.get(uri) || session.stage !== "running") return;
    const { version } = analysis.document;
    if (documents.get(uri)?.version !== version) return;
    published.set(uri, analysis);
    await connection.sendDiagnostics({ uri, version, diagnostics: diagnostics(analysis, session.client) });
  }

  function refresh(): void {
    session.typingIn = undefined;
    if (session.stage !== "running") return;
    const { workspace } = session.client;
    if (!pulls()) for (const uri of documents.keys()) push(uri).catch(log);
    else if (workspace?.diagnostics?.refreshSupport) connection.languages.diagnostics.refresh().catch(log);
    if (workspace?.inlayHint?.refreshSupport) connection.languages.inlayHint.refresh().catch(log);
  }

  let timer: NodeJS.Timeout | undefined;
  function refreshSoon(): void {
    clearTimeout(timer);
    timer = setTimeout(refresh, PAUSE_MS);
  }

  documents.onDidChangeContent(({ document: { uri } }) => {
    // After the changes that have arrived already, so that a burst of them is checked once.
    if (!pulls()) setImmediate(() => push(uri).catch(log));
    if (!OF_A_WORKSPACE.test(uri)) return;
    // Only a client that can be corrected after the pause may get the quicker answer.
    if (!pulls() || session.client.workspace?.diagnostics?.refreshSupport) session.typingIn = uri;
    refreshSoon();
  });
  documents.onDidClose(({ document: { uri } }) => {
    if (published.delete(uri)) connection.sendDiagnostics({ uri, diagnostics: [] }).catch(log);
    // Its unsaved text no longer counts.
    if (OF_A_WORKSPACE.test(uri)) refreshSoon();
  });
  documents.onDidSave(refreshSoon);
  connection.onDidChangeWatchedFiles(refreshSoon);
}
