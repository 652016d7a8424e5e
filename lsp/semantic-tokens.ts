/** Classifies the tokens of a policy or boundary file, so that the editor can colour them. */
import { type SemanticTokens, SemanticTokensBuilder, type SemanticTokensLegend } from "vscode-languageserver";
import type { ParsedBoundary, ParsedPolicy, Token } from "../server/policy/syntax/ast.js";
import { endOfLine } from "../server/policy/syntax/lines.js";
import type { TextSpan } from "../server/policy/syntax/span.js";
import { type DocumentAnalysis, wholeFileRegion } from "./analysis.js";

const TOKEN_TYPES = ["keyword", "function", "property", "operator", "string", "parameter", "comment"] as const;

export const LEGEND: SemanticTokensLegend = { tokenTypes: [...TOKEN_TYPES], tokenModifiers: [] };

export interface ClassifiedSpan {
  span: TextSpan;
  type: (typeof TOKEN_TYPES)[number];
}

export function semanticTokens(analysis: DocumentAnalysis): SemanticTokens | null {
  const syntax = wholeFileRegion(analysis)?.syntax;
  if (!syntax) return null;
  const builder = new SemanticTokensBuilder();
  for (const { span, type } of classifySyntax(syntax)) {
    // Few clients support a token that spans lines, so each line gets a token of its own.
    const text = syntax.text.slice(span.start, span.end);
    for (let from = 0; from < text.length; from = endOfLine(text, from) + 1) {
      const { line, character } = analysis.document.positionAt(span.start + from);
      const length = endOfLine(text, from) - from;
      if (length > 0) builder.push(line, character, length, TOKEN_TYPES.indexOf(type), 0);
    }
  }
  return { data: builder.build().data };
}

/** Returns the coloured parts of a policy or a boundary, in the order of its text. */
export function classifySyntax(syntax: ParsedPolicy | ParsedBoundary): ClassifiedSpan[] {
  const comments = syntax.comments.map(({ span }): ClassifiedSpan => ({ span, type: "comment" }));
  return [...syntax.tokens.flatMap(classifyToken), ...comments].sort((a, b) => a.span.start - b.span.start);
}

function classifyToken(token: Token): ClassifiedSpan[] {
  const { span, kind, role } = token;
  if (kind === "string") return classifyString(token);
  if (token.templated) return [{ span, type: "parameter" }];
  if (role === "permission") return [{ span, type: "function" }];
  if (role === "attribute") return [{ span, type: "property" }];
  if (token.keyword) return [{ span, type: "keyword" }];
  return kind === "operator" ? [{ span, type: "operator" }] : [];
}

/** Splits a string into its literal parts and its `${…}` placeholders. An escaped dollar sign starts no placeholder. */
function classifyString({ text, span }: Token): ClassifiedSpan[] {
  const pieces: ClassifiedSpan[] = [];
  let start = span.start;
  for (const { 0: written, index } of text.matchAll(/\\.|\$?\$\{[^{}$]*\}/g)) {
    if (written.startsWith("\\")) continue;
    const placeholder = { start: span.start + index, end: span.start + index + written.length };
    pieces.push({ span: { start, end: placeholder.start }, type: "string" }, { span: placeholder, type: "parameter" });
    start = placeholder.end;
  }
  return [...pieces, { span: { start, end: span.end }, type: "string" }];
}
