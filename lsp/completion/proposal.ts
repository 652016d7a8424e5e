import {
  type ClientCapabilities,
  type CompletionItem,
  CompletionItemKind,
  InsertTextFormat,
  InsertTextMode,
  type Range,
} from "vscode-languageserver";
import { supportsSnippets, toMarkupContent } from "../client-support.js";

/** Marks the position in a proposal's text at which the cursor is left after insertion. */
export const CURSOR = "\u0001";

/** A completion item before it is adapted to the client. The editor lists proposals in the order given. */
export interface Proposal {
  label: string;
  kind: CompletionItemKind;
  /** The text to insert. The default is the label. */
  text?: string;
  detail?: string;
  /** A longer explanation, in Markdown. */
  documentation?: string;
}

export function toCompletionItems(
  proposals: readonly Proposal[],
  range: Range,
  client: ClientCapabilities,
): CompletionItem[] {
  const { completionItem, completionItemKind } = client.textDocument?.completion ?? {};
  const supportsInsertAsIs = completionItem?.insertTextModeSupport?.valueSet.includes(InsertTextMode.asIs);
  return proposals.map(({ label, kind, text = label, detail, documentation }, index) => {
    const isSnippet = text.includes(CURSOR) && supportsSnippets(client);
    const newText = isSnippet ? text.replace(/[\\$}]/g, "\\$&").replace(CURSOR, "$1") : text.replace(CURSOR, "");
    return {
      label,
      // A client that does not list the kinds it supports knows only those of the protocol's first version.
      kind: completionItemKind?.valueSet || kind <= CompletionItemKind.Reference ? kind : CompletionItemKind.Keyword,
      detail,
      documentation: documentation ? toMarkupContent(documentation, completionItem?.documentationFormat) : undefined,
      sortText: String(index).padStart(4, "0"),
      textEdit: { range, newText },
      insertTextFormat: isSnippet ? InsertTextFormat.Snippet : InsertTextFormat.PlainText,
      // A proposal with several lines is already indented, so the editor must not indent it again.
      insertTextMode: supportsInsertAsIs && text.includes("\n") ? InsertTextMode.asIs : undefined,
    };
  });
}
