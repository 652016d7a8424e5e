import { CompletionItemKind, type ExtensionContext, Uri } from "vscode";
import { LanguageClient, TransportKind } from "vscode-languageclient/node";
import { DOCUMENT_SELECTOR } from "./document-selector.js";
import { linkToRule } from "./lint-rules.js";

/** Creates the client that runs the bundled language server in a child process. The caller starts it. */
export function createClient(context: ExtensionContext): LanguageClient {
  return new LanguageClient(
    "pail",
    "Pail",
    { module: context.asAbsolutePath("dist/lsp/main.js"), transport: TransportKind.ipc },
    {
      documentSelector: DOCUMENT_SELECTOR,
      middleware: {
        // Accepting an operator leaves the cursor between quotes, so the list of values is opened straight away.
        async provideCompletionItem(document, position, trigger, token, next) {
          const result = await next(document, position, trigger, token);
          for (const item of Array.isArray(result) ? result : (result?.items ?? []))
            if (item.kind === CompletionItemKind.Operator)
              item.command = { title: "Suggest", command: "editor.action.triggerSuggest" };
          return result;
        },
      },
      uriConverters: {
        code2Protocol: (uri) => uri.toString(),
        protocol2Code: (text) => linkToRule(Uri.parse(text)),
      },
    },
  );
}
