import {
  type ClientCapabilities,
  type DocumentSymbol,
  type SymbolInformation,
  SymbolKind,
} from "vscode-languageserver";
import type { Condition, PolicyStatement } from "../server/policy/syntax/ast.js";
import { type DocumentAnalysis, toRange, wholeFileRegion } from "./analysis.js";

/** Returns the outline of a policy (its statements, with their conditions) or of a boundary (its conditions). */
export function documentSymbols(
  analysis: DocumentAnalysis,
  client: ClientCapabilities,
): DocumentSymbol[] | SymbolInformation[] | null {
  const { document } = analysis;
  const syntax = wholeFileRegion(analysis)?.syntax;
  if (!syntax) return null;

  const conditionSymbol = ({ attribute, span }: Condition): DocumentSymbol => ({
    name: attribute.text,
    detail: syntax.text.slice(attribute.span.end, span.end).replace(/\s+/g, " ").trim(),
    kind: SymbolKind.Property,
    range: toRange(document, span),
    selectionRange: toRange(document, attribute.span),
  });
  const statementSymbol = ({ effect, permissions, conditions, span }: PolicyStatement): DocumentSymbol => ({
    name: `${effect} ${permissions.map(({ text }) => text).join(", ")}`.trimEnd(),
    kind: SymbolKind.Function,
    range: toRange(document, span),
    selectionRange: toRange(document, permissions[0]?.span ?? span),
    children: conditions.map(conditionSymbol),
  });

  const tree =
    syntax.kind === "policy" ? syntax.statements.map(statementSymbol) : syntax.conditions.map(conditionSymbol);
  if (client.textDocument?.documentSymbol?.hierarchicalDocumentSymbolSupport) return tree;
  return tree.map(({ name, kind, range }) => ({ name, kind, location: { uri: document.uri, range } }));
}
