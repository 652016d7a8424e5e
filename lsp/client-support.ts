import { type ClientCapabilities, type MarkupContent, MarkupKind } from "vscode-languageserver";

/** Returns Markdown if it is among the formats that the client accepts, and otherwise the same words as plain text. */
export function toMarkupContent(markdown: string, formats: readonly MarkupKind[] | undefined): MarkupContent {
  if (formats?.includes(MarkupKind.Markdown)) return { kind: MarkupKind.Markdown, value: markdown };
  const value = markdown.replace(/(`+)(.+?)\1|\*\*/g, (_, __, code?: string) => code ?? "");
  return { kind: MarkupKind.PlainText, value };
}

export function supportsSnippets(client: ClientCapabilities): boolean {
  return client.textDocument?.completion?.completionItem?.snippetSupport === true;
}
