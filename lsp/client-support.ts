import { type ClientCapabilities, type MarkupContent, MarkupKind } from "vscode-languageserver";

/** Markdown for a client that takes it in this place, else the same words without their marks. */
export function markup(markdown: string, formats: readonly MarkupKind[] | undefined): MarkupContent {
  if (formats?.includes(MarkupKind.Markdown)) return { kind: MarkupKind.Markdown, value: markdown };
  const value = markdown.replace(/(`+)(.+?)\1|\*\*/g, (_, __, code?: string) => code ?? "");
  return { kind: MarkupKind.PlainText, value };
}

export function takesSnippets(client: ClientCapabilities): boolean {
  return client.textDocument?.completion?.completionItem?.snippetSupport === true;
}
