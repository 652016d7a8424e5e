/** The state that the language server keeps between messages: open documents, their analyses and the live server. */
import {
  type ClientCapabilities,
  type Connection,
  MessageType,
  ShowMessageNotification,
  TextDocuments,
} from "vscode-languageserver";
import { TextDocument } from "vscode-languageserver-textdocument";
import { z } from "zod";
import { WORKSPACE_FILE_NAME } from "../server/workspace/file-kind.js";
import { type AccountFile, AccountFinder } from "./accounts.js";
import { analyze, type DocumentAnalysis } from "./analysis.js";
import { createLiveServerClient, type LiveServerClient } from "./live-server-client.js";
import { createProjectFinder, type FindProjectFile, type Project } from "./project.js";

export interface EditorSession {
  stage: "starting" | "running" | "shut down";
  client: ClientCapabilities;
  live?: LiveServerClient;
  documents: TextDocuments<TextDocument>;
  /** The document that the user is typing in. It is cleared after a short pause in the typing. */
  recentlyEditedUri?: string;
  findProjectFile: FindProjectFile;
  accounts: AccountFinder;
  /** The paths of the folders that the editor has open. Outside a git repository, an account is confined to these. */
  editorFolders: string[];
  /** Returns the cached analysis unless the document or its project has changed. A closed document has none. */
  getAnalysis(uri: string): Promise<DocumentAnalysis> | undefined;
  /** Applies the client's `InitializationOptions`, which connect to a live server or disconnect from it. */
  setOptions(options: unknown): void;
}

const LIVE_SERVER_OPTIONS = z.object({ server: z.object({ url: z.url({ protocol: /^https?$/ }), token: z.string() }) });

export function createEditorSession(connection: Connection): EditorSession {
  const documents = new TextDocuments(TextDocument);
  documents.listen(connection);
  const findProjectFile = createProjectFinder(
    () => documents.all(),
    (message) => void connection.sendNotification(ShowMessageNotification.type, { type: MessageType.Warning, message }),
  );
  const analysisCache = new WeakMap<
    TextDocument,
    { text: string; version: number; project?: Project; accountFile?: AccountFile; analysis: Promise<DocumentAnalysis> }
  >();
  const session: EditorSession = {
    stage: "starting",
    client: {},
    documents,
    findProjectFile,
    accounts: new AccountFinder(
      () => documents.all(),
      () => session.editorFolders,
    ),
    editorFolders: [],
    getAnalysis(uri) {
      const document = documents.get(uri);
      if (!document) return undefined;
      const projectFile = findProjectFile(uri, uri === session.recentlyEditedUri);
      // Reading an account can take a second, so its findings wait for a pause in the typing. A pail.yaml needs its
      // account at once, or every name in its tests would seem to be unknown.
      const canWait = uri === session.recentlyEditedUri && !WORKSPACE_FILE_NAME.test(uri);
      const accountFile = canWait ? undefined : session.accounts.find(uri);
      const current = {
        text: document.getText(),
        version: document.version,
        project: projectFile?.project,
        accountFile,
      };
      const cached = analysisCache.get(document);
      if (
        cached?.version === current.version &&
        cached.text === current.text &&
        cached.project === current.project &&
        cached.accountFile === accountFile
      )
        return cached.analysis;
      const analysis = analyze(document, projectFile, accountFile);
      analysisCache.set(document, { ...current, analysis });
      return analysis;
    },
    setOptions(options) {
      const server = LIVE_SERVER_OPTIONS.safeParse(options).data?.server;
      session.live = server && createLiveServerClient(server, (problem) => connection.console.warn(problem));
      if (!server && (options as { server?: unknown } | undefined)?.server)
        connection.console.warn("The option `server` needs an http(s) `url` and a `token`. No server is contacted.");
    },
  };
  return session;
}
