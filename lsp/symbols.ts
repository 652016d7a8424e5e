import {
  type ClientCapabilities,
  type DocumentSymbol,
  type SymbolInformation,
  SymbolKind,
} from "vscode-languageserver";
import type { Condition, Statement } from "../server/policy/syntax/ast.js";
import { type Analysis, ownRegion, toRange } from "./analysis.js";

export function symbols(analysis: Analysis, client: ClientCapabilities): DocumentSymbol[] | SymbolInformation[] | null {
  const { document } = analysis;
  const syntax = ownRegion(analysis)?.syntax;
  if (!syntax) return null;

  const ofCondition = ({ attribute, span }: Condition): DocumentSymbol => ({
    name: attribute.text,
    detail: syntax.text.slice(attribute.span.end, span.end).replace(/\s+/g, " ").trim(),
    kind: SymbolKind.Property,
    range: toRange(document, span),
    selectionRange: toRange(document, attribute.span),
  });
  const ofStatement = ({ effect, permissions, conditions, span }: Statement): DocumentSymbol => ({
    name: `${effect} ${permissions.map(({ text }) => text).join(", ")}`.trimEnd(),
    kind: SymbolKind.Function,
    range: toRange(document, span),
    selectionRange: toRange(document, permissions[0]?.span ?? span),
    children: conditions.map(ofCondition),
  });

  const tree = syntax.kind === "policy" ? syntax.statements.map(ofStatement) : syntax.conditions.map(ofCondition);
  if (client.textDocument?.documentSymbol?.hierarchicalDocumentSymbolSupport) return tree;
  return tree.map(({ name, kind, range }) => ({ name, kind, location: { uri: document.uri, range } }));
}
