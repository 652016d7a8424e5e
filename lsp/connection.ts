/** Ties each request to its feature. */
import {
  type Connection,
  DocumentDiagnosticReportKind,
  ErrorCodes,
  LSPErrorCodes,
  ResponseError,
} from "vscode-languageserver";
import { accessMatrixPage } from "./access-matrix.js";
import type { Analysis } from "./analysis.js";
import { registerCapabilities, serverCapabilities } from "./capabilities.js";
import { codeActions } from "./code-actions.js";
import { completion } from "./completion/completion.js";
import { diagnostics } from "./diagnostics.js";
import { foldingRanges } from "./folding.js";
import { format } from "./format.js";
import { hover } from "./hover.js";
import { inlayHints } from "./inlay-hints.js";
import { definition, references } from "./navigation.js";
import { ACCESS_MATRIX, type AccessMatrixParams, CHECK_SERVER, SET_OPTIONS } from "./protocol.js";
import { keepPublished } from "./publish.js";
import { semanticTokens } from "./semantic-tokens.js";
import { createSession } from "./session.js";
import { symbols } from "./symbols.js";

export function serve(connection: Connection, version: string): void {
  const session = createSession(connection);

  function requireRunning(): void {
    if (session.stage === "starting")
      throw new ResponseError(ErrorCodes.ServerNotInitialized, "Send initialize first.");
    if (session.stage === "shut down") throw new ResponseError(ErrorCodes.InvalidRequest, "The server is shut down.");
  }

  function on<P extends { textDocument: { uri: string } }, R>(
    feature: (analysis: Analysis, params: P) => R | Promise<R>,
  ): (params: P) => Promise<R | null> {
    return async (params) => {
      requireRunning();
      const analysis = await session.analysisOf(params.textDocument.uri);
      return analysis ? feature(analysis, params) : null;
    };
  }

  async function orFail<R>(work: () => R | Promise<R>): Promise<R> {
    requireRunning();
    try {
      return await work();
    } catch (error) {
      throw new ResponseError(LSPErrorCodes.RequestFailed, (error as Error).message);
    }
  }

  connection.onInitialize(({ capabilities, initializationOptions }) => {
    if (session.stage !== "starting")
      throw new ResponseError(ErrorCodes.InvalidRequest, "initialize was sent already.");
    Object.assign(session, { stage: "running", client: capabilities });
    session.setOptions(initializationOptions);
    return { capabilities: serverCapabilities(capabilities), serverInfo: { name: "pail-lsp", version } };
  });
  connection.onInitialized(() =>
    registerCapabilities(connection, session.client).catch((error) => connection.console.warn(`${error}`)),
  );
  connection.onShutdown(() => {
    session.stage = "shut down";
  });

  connection.onCompletion(on((analysis, params) => completion(analysis, params, session.client, session.live)));
  connection.onHover(on((analysis, { position }) => hover(analysis, position, session.client)));
  connection.onCodeAction(on((analysis, { range, context }) => codeActions(analysis, range, context, session.client)));
  connection.onDocumentFormatting(on(format));
  connection.onDocumentSymbol(on((analysis) => symbols(analysis, session.client)));
  connection.onFoldingRanges(on(foldingRanges));
  connection.onDefinition(on((analysis, { position }) => definition(analysis, position)));
  connection.onReferences(
    on((analysis, { position, context }) => references(analysis, position, context.includeDeclaration)),
  );
  connection.languages.semanticTokens.on(on(semanticTokens));
  connection.languages.inlayHint.on(on((analysis, { range }) => inlayHints(analysis, range)));
  connection.languages.diagnostics.on(async (params) => ({
    kind: DocumentDiagnosticReportKind.Full,
    items: (await on((analysis) => diagnostics(analysis, session.client))(params)) ?? [],
  }));

  connection.onNotification(SET_OPTIONS, session.setOptions);
  connection.onRequest(CHECK_SERVER, () =>
    orFail(() => session.live?.check() ?? Promise.reject(new Error("No Pail server is configured."))),
  );
  connection.onRequest(ACCESS_MATRIX, ({ uri }: AccessMatrixParams) =>
    orFail(() => accessMatrixPage(session.membershipOf(uri)?.project)),
  );

  keepPublished(connection, session);
  connection.listen();
}
