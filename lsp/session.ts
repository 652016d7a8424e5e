/** What the server remembers between messages: the open documents, their analyses, and the live server. */
import {
  type ClientCapabilities,
  type Connection,
  MessageType,
  ShowMessageNotification,
  TextDocuments,
} from "vscode-languageserver";
import { TextDocument } from "vscode-languageserver-textdocument";
import { z } from "zod";
import { type Analysis, analyze } from "./analysis.js";
import { connectLive, type Live } from "./live.js";
import { createProjects, type FindMembership, type Project } from "./project.js";

export interface Session {
  stage: "starting" | "running" | "shut down";
  client: ClientCapabilities;
  live?: Live;
  documents: TextDocuments<TextDocument>;
  /** The document that was edited a moment ago. */
  typingIn?: string;
  membershipOf: FindMembership;
  /** Undefined for a document that is not open. */
  analysisOf(uri: string): Promise<Analysis> | undefined;
  setOptions(options: unknown): void;
}

const OPTIONS = z.object({ server: z.object({ url: z.url({ protocol: /^https?$/ }), token: z.string() }) });

export function createSession(connection: Connection): Session {
  const documents = new TextDocuments(TextDocument);
  documents.listen(connection);
  const membershipOf = createProjects(
    () => documents.all(),
    (message) => void connection.sendNotification(ShowMessageNotification.type, { type: MessageType.Warning, message }),
  );
  const analyses = new WeakMap<
    TextDocument,
    { text: string; version: number; project?: Project; analysis: Promise<Analysis> }
  >();
  const session: Session = {
    stage: "starting",
    client: {},
    documents,
    membershipOf,
    analysisOf(uri) {
      const document = documents.get(uri);
      if (!document) return undefined;
      const membership = membershipOf(uri, uri === session.typingIn);
      const now = { text: document.getText(), version: document.version, project: membership?.project };
      const known = analyses.get(document);
      if (known?.version === now.version && known.text === now.text && known.project === now.project)
        return known.analysis;
      const analysis = analyze(document, membership);
      analyses.set(document, { ...now, analysis });
      return analysis;
    },
    setOptions(options) {
      const server = OPTIONS.safeParse(options).data?.server;
      session.live = server && connectLive(server, (problem) => connection.console.warn(problem));
      if (!server && (options as { server?: unknown } | undefined)?.server)
        connection.console.warn("The option `server` needs an http(s) `url` and a `token`. No server is contacted.");
    },
  };
  return session;
}
