import {
  type ClientCapabilities,
  type Connection,
  DidChangeWatchedFilesNotification,
  DocumentFormattingRequest,
  DocumentSymbolRequest,
  FoldingRangeRequest,
  SemanticTokensRegistrationType,
  type ServerCapabilities,
  TextDocumentSyncKind,
} from "vscode-languageserver";
import { FILE_EXTENSIONS } from "../server/workspace/hosts/file-kind.js";
import { CODE_ACTION_KINDS } from "./code-actions.js";
import { TRIGGER_CHARACTERS } from "./completion/completion.js";
import { LEGEND } from "./semantic-tokens.js";

const OWN_FILES = [
  { language: "grail-policy" },
  { language: "grail-boundary" },
  { pattern: `**/*{${[...FILE_EXTENSIONS.policy, ...FILE_EXTENSIONS.boundary].join(",")}}` },
];

/**
 * An editor uses one provider of each of these for a file, and in Terraform and YAML that must stay the host language's.
 * So where the client allows it, they are registered for policy and boundary files only.
 */
const FOR_OWN_FILES = [
  { feature: "formatting", provider: "documentFormattingProvider", type: DocumentFormattingRequest.type },
  { feature: "documentSymbol", provider: "documentSymbolProvider", type: DocumentSymbolRequest.type },
  { feature: "foldingRange", provider: "foldingRangeProvider", type: FoldingRangeRequest.type },
  { feature: "semanticTokens", provider: "semanticTokensProvider", type: SemanticTokensRegistrationType.type },
] as const;

function optionsOf(feature: string): object {
  return feature === "semanticTokens" ? { legend: LEGEND, full: true } : {};
}

export function serverCapabilities({ textDocument }: ClientCapabilities): ServerCapabilities {
  const fixed = FOR_OWN_FILES.filter(({ feature }) => !textDocument?.[feature]?.dynamicRegistration);
  return {
    positionEncoding: "utf-16",
    textDocumentSync: { openClose: true, change: TextDocumentSyncKind.Incremental, save: true },
    completionProvider: { triggerCharacters: TRIGGER_CHARACTERS },
    hoverProvider: true,
    definitionProvider: true,
    referencesProvider: true,
    inlayHintProvider: true,
    // A client without literals takes only commands, which carry no edit.
    ...(textDocument?.codeAction?.codeActionLiteralSupport && {
      codeActionProvider: { codeActionKinds: CODE_ACTION_KINDS },
    }),
    ...(textDocument?.diagnostic && {
      diagnosticProvider: { identifier: "pail", interFileDependencies: true, workspaceDiagnostics: false },
    }),
    ...Object.fromEntries(
      fixed.map(({ feature, provider }) => [provider, feature === "semanticTokens" ? optionsOf(feature) : true]),
    ),
  };
}

export async function registerCapabilities(connection: Connection, client: ClientCapabilities): Promise<void> {
  const registrations = FOR_OWN_FILES.filter(({ feature }) => client.textDocument?.[feature]?.dynamicRegistration).map(
    ({ feature, type }): { method: string; registerOptions: object } => ({
      method: type.method,
      registerOptions: { documentSelector: OWN_FILES, ...optionsOf(feature) },
    }),
  );
  if (client.workspace?.didChangeWatchedFiles?.dynamicRegistration) {
    const watchers = [{ globPattern: "**/pail.yaml" }, { globPattern: "**/*.{policy,pol,boundary}" }];
    registrations.push({ method: DidChangeWatchedFilesNotification.method, registerOptions: { watchers } });
  }
  if (registrations.length === 0) return;
  await connection.sendRequest("client/registerCapability", {
    registrations: registrations.map((registration) => ({ id: registration.method, ...registration })),
  });
}
