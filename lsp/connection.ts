/** Routes each request of the Language Server Protocol to the module that implements the feature. */
import {
  type Connection,
  DocumentDiagnosticReportKind,
  ErrorCodes,
  LSPErrorCodes,
  ResponseError,
} from "vscode-languageserver";
import { accessMatrixPage } from "./access-matrix.js";
import type { DocumentAnalysis } from "./analysis.js";
import { registerCapabilities, serverCapabilities } from "./capabilities.js";
import { codeActions } from "./code-actions.js";
import { completion } from "./completion/completion.js";
import { diagnostics } from "./diagnostics.js";
import { queryCompletion, queryHover } from "./dql.js";
import { foldingRanges } from "./folding.js";
import { formatDocument } from "./format.js";
import { hover } from "./hover.js";
import { inlayHints } from "./inlay-hints.js";
import type { LiveServerClient } from "./live-server-client.js";
import { definition, references } from "./navigation.js";
import { uriToPath } from "./project.js";
import {
  ACCESS_MATRIX,
  type AccessMatrixParams,
  CHECK_SERVER,
  RUN_QUERY,
  type RunQueryParams,
  SET_OPTIONS,
} from "./protocol.js";
import { publishDiagnosticsOnChange } from "./publish-diagnostics.js";
import { semanticTokens } from "./semantic-tokens.js";
import { createEditorSession } from "./session.js";
import { documentSymbols } from "./symbols.js";

export function serveLanguageProtocol(connection: Connection, version: string): void {
  const session = createEditorSession(connection);

  function requireRunning(): void {
    if (session.stage === "starting")
      throw new ResponseError(ErrorCodes.ServerNotInitialized, "Send initialize first.");
    if (session.stage === "shut down") throw new ResponseError(ErrorCodes.InvalidRequest, "The server is shut down.");
  }

  function requireLiveServer(): LiveServerClient {
    if (!session.live) throw new Error("No Pail server is configured.");
    return session.live;
  }

  /** Turns a feature into a request handler, which answers null if the document is not open. */
  function withAnalysis<P extends { textDocument: { uri: string } }, R>(
    feature: (analysis: DocumentAnalysis, params: P) => R | Promise<R>,
  ): (params: P) => Promise<R | null> {
    return async (params) => {
      requireRunning();
      const analysis = await session.getAnalysis(params.textDocument.uri);
      return analysis ? feature(analysis, params) : null;
    };
  }

  /** Runs one of Pail's own requests, and passes the message of any error on to the client. */
  async function runCustomRequest<R>(work: () => R | Promise<R>): Promise<R> {
    requireRunning();
    try {
      return await work();
    } catch (error) {
      throw new ResponseError(LSPErrorCodes.RequestFailed, (error as Error).message);
    }
  }

  connection.onInitialize(({ capabilities, initializationOptions, workspaceFolders }) => {
    if (session.stage !== "starting")
      throw new ResponseError(ErrorCodes.InvalidRequest, "The server is already initialized.");
    Object.assign(session, { stage: "running", client: capabilities });
    session.editorFolders = workspaceFolders?.flatMap(({ uri }) => uriToPath(uri) ?? []) ?? [];
    session.setOptions(initializationOptions);
    return { capabilities: serverCapabilities(capabilities), serverInfo: { name: "pail-lsp", version } };
  });
  connection.onInitialized(() =>
    registerCapabilities(connection, session.client).catch((error) => connection.console.warn(`${error}`)),
  );
  connection.onShutdown(() => {
    session.stage = "shut down";
  });

  connection.onCompletion(
    withAnalysis((analysis, params) =>
      analysis.kind === "query"
        ? queryCompletion(analysis, params.position, session.client)
        : completion(analysis, params, session.client, session.live),
    ),
  );
  connection.onHover(
    withAnalysis((analysis, { position }) =>
      (analysis.kind === "query" ? queryHover : hover)(analysis, position, session.client),
    ),
  );
  connection.onCodeAction(
    withAnalysis((analysis, { range, context }) => codeActions(analysis, range, context, session.client)),
  );
  connection.onDocumentFormatting(withAnalysis(formatDocument));
  connection.onDocumentSymbol(withAnalysis((analysis) => documentSymbols(analysis, session.client)));
  connection.onFoldingRanges(withAnalysis(foldingRanges));
  connection.onDefinition(withAnalysis((analysis, { position }) => definition(analysis, position)));
  connection.onReferences(
    withAnalysis((analysis, { position, context }) => references(analysis, position, context.includeDeclaration)),
  );
  connection.languages.semanticTokens.on(withAnalysis(semanticTokens));
  connection.languages.inlayHint.on(withAnalysis((analysis, { range }) => inlayHints(analysis, range)));
  connection.languages.diagnostics.on(async (params) => ({
    kind: DocumentDiagnosticReportKind.Full,
    items: (await withAnalysis((analysis) => diagnostics(analysis, session.client))(params)) ?? [],
  }));

  connection.onNotification(SET_OPTIONS, session.setOptions);
  connection.onRequest(CHECK_SERVER, () => runCustomRequest(() => requireLiveServer().check()));
  connection.onRequest(RUN_QUERY, ({ query }: RunQueryParams) =>
    runCustomRequest(() => requireLiveServer().runQuery(query)),
  );
  connection.onRequest(ACCESS_MATRIX, ({ uri }: AccessMatrixParams) =>
    runCustomRequest(() =>
      accessMatrixPage(session.findProjectFile(uri)?.project, session.accounts.find(uri)?.accounts[0]),
    ),
  );

  publishDiagnosticsOnChange(connection, session);
  connection.listen();
}
