/** Tells the client which features the server has, partly in the answer to `initialize` and partly by registration. */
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
import { FILE_EXTENSIONS } from "../server/workspace/file-kind.js";
import { CODE_ACTION_KINDS } from "./code-actions.js";
import { TRIGGER_CHARACTERS } from "./completion/policy.js";
import { LEGEND } from "./semantic-tokens.js";

const POLICY_FILE_SELECTOR = [
  { language: "grail-policy" },
  { language: "grail-boundary" },
  { pattern: `**/*{${[...FILE_EXTENSIONS.policy, ...FILE_EXTENSIONS.boundary].join(",")}}` },
];

/**
 * An editor uses only one provider of each of these features for a file, and in Terraform and YAML files that must
 * remain the provider for that language. So if the client supports dynamic registration, these features are registered
 * for policy and boundary files only.
 */
const POLICY_FILE_FEATURES = [
  { feature: "formatting", provider: "documentFormattingProvider", type: DocumentFormattingRequest.type },
  { feature: "documentSymbol", provider: "documentSymbolProvider", type: DocumentSymbolRequest.type },
  { feature: "foldingRange", provider: "foldingRangeProvider", type: FoldingRangeRequest.type },
  { feature: "semanticTokens", provider: "semanticTokensProvider", type: SemanticTokensRegistrationType.type },
] as const;

function featureOptions(feature: string): object {
  return feature === "semanticTokens" ? { legend: LEGEND, full: true } : {};
}

export function serverCapabilities({ textDocument }: ClientCapabilities): ServerCapabilities {
  const staticFeatures = POLICY_FILE_FEATURES.filter(({ feature }) => !textDocument?.[feature]?.dynamicRegistration);
  return {
    positionEncoding: "utf-16",
    textDocumentSync: { openClose: true, change: TextDocumentSyncKind.Incremental, save: true },
    completionProvider: { triggerCharacters: TRIGGER_CHARACTERS },
    hoverProvider: true,
    definitionProvider: true,
    referencesProvider: true,
    inlayHintProvider: true,
    // A client without support for code action literals accepts only commands, and a command cannot carry an edit.
    ...(textDocument?.codeAction?.codeActionLiteralSupport && {
      codeActionProvider: { codeActionKinds: CODE_ACTION_KINDS },
    }),
    ...(textDocument?.diagnostic && {
      diagnosticProvider: { identifier: "pail", interFileDependencies: true, workspaceDiagnostics: false },
    }),
    ...Object.fromEntries(
      staticFeatures.map(({ feature, provider }) => [
        provider,
        feature === "semanticTokens" ? featureOptions(feature) : true,
      ]),
    ),
  };
}

/** Registers the features that are limited to certain files, and asks the client to watch the files of workspaces. */
export async function registerCapabilities(connection: Connection, client: ClientCapabilities): Promise<void> {
  const registrations = POLICY_FILE_FEATURES.filter(
    ({ feature }) => client.textDocument?.[feature]?.dynamicRegistration,
  ).map(({ feature, type }): { method: string; registerOptions: object } => ({
    method: type.method,
    registerOptions: { documentSelector: POLICY_FILE_SELECTOR, ...featureOptions(feature) },
  }));
  if (client.workspace?.didChangeWatchedFiles?.dynamicRegistration) {
    const watchers = [
      { globPattern: "**/pail.yaml" },
      { globPattern: "**/*.{policy,pol,boundary,bnd,tf,tofu,tfvars,yaml,yml}" },
    ];
    registrations.push({ method: DidChangeWatchedFilesNotification.method, registerOptions: { watchers } });
  }
  if (registrations.length === 0) return;
  await connection.sendRequest("client/registerCapability", {
    registrations: registrations.map((registration) => ({ id: registration.method, ...registration })),
  });
}
