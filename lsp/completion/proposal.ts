import {
  type ClientCapabilities,
  type CompletionItem,
  CompletionItemKind,
  InsertTextFormat,
  InsertTextMode,
  type Range,
} from "vscode-languageserver";
import { markup, takesSnippets } from "../client-support.js";

/** In a proposal's text, where the cursor goes. */
export const CURSOR = "\u0001";

/** Proposals are listed in the order in which they are made. */
export interface Proposal {
  label: string;
  kind: CompletionItemKind;
  /** What is written; the label if absent. */
  text?: string;
  detail?: string;
  /** Markdown. */
  documentation?: string;
}

export function toItems(proposals: readonly Proposal[], range: Range, client: ClientCapabilities): CompletionItem[] {
  const { completionItem, completionItemKind } = client.textDocument?.completion ?? {};
  const keepsIndent = completionItem?.insertTextModeSupport?.valueSet.includes(InsertTextMode.asIs);
  return proposals.map(({ label, kind, text = label, detail, documentation }, index) => {
    const isSnippet = text.includes(CURSOR) && takesSnippets(client);
    const newText = isSnippet ? text.replace(/[\\$}]/g, "\\$&").replace(CURSOR, "$1") : text.replace(CURSOR, "");
    return {
      label,
      // A client that lists no kinds knows only those of the first protocol version.
      kind: completionItemKind?.valueSet || kind <= CompletionItemKind.Reference ? kind : CompletionItemKind.Keyword,
      detail,
      documentation: documentation ? markup(documentation, completionItem?.documentationFormat) : undefined,
      sortText: String(index).padStart(4, "0"),
      textEdit: { range, newText },
      insertTextFormat: isSnippet ? InsertTextFormat.Snippet : InsertTextFormat.PlainText,
      // Its later lines are indented already.
      insertTextMode: keepsIndent && text.includes("\n") ? InsertTextMode.asIs : undefined,
    };
  });
}
