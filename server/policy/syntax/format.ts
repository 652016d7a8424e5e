/** Prints the same tokens and comments in the same order, so the meaning cannot change. */

import type { Comment, Source, Token } from "./ast.js";
import { at, hasErrors } from "./finding.js";
import { layOut, type Piece, spaceBefore } from "./layout.js";
import { lineBreakOf } from "./lines.js";
import { type ParseOptions, parseBoundary, parsePolicy } from "./parser.js";
import type { Span } from "./span.js";

/** A text with a syntax error comes back unchanged, and so does one whose shape a template decides. */
export function formatPolicy(text: string, options: ParseOptions = {}): string {
  const policy = parsePolicy(text, options);
  return format(policy, policy.statements);
}

export function formatBoundary(text: string, options: ParseOptions = {}): string {
  const boundary = parseBoundary(text, options);
  return format(boundary, boundary.conditions);
}

function format(source: Source, items: readonly { span: Span }[]): string {
  if (source.templated || hasErrors(source.findings)) return source.text;
  const groups: Piece[][] = [];
  let comment = 0;
  for (const token of source.tokens) {
    if (token.span.start === items[groups.length]?.span.start) groups.push([]);
    const before = comment;
    while ((source.comments[comment]?.span.start ?? Infinity) < token.span.start) comment++;
    groups.at(-1)?.push(toPiece(token, comment > before));
  }
  for (const pieces of groups) {
    const last = pieces.at(-1) as Piece;
    // A semicolon inside a statement stands before a bare permission.
    for (const piece of pieces) if (piece.text === ";" && piece !== last) piece.text = ",";
    if (last.text !== ";")
      pieces.push(toPiece({ kind: ";", text: ";", span: at(last.token.span.end), startsLine: false }, false));
    layOut(pieces);
  }
  return print(source, groups);
}

function toPiece(token: Token, afterComment: boolean): Piece {
  let text = token.keyword === "NULL" ? "null" : (token.keyword ?? token.text);
  if (/^'[^"\\]*'$/.test(text)) text = `"${text.slice(1, -1)}"`;
  return { token, text, brokenInSource: token.startsLine, afterComment, depth: 0, startsLine: false };
}

function print({ text, comments }: Source, groups: readonly Piece[][]): string {
  const lines: string[] = [];
  let printedTo = 0;
  let next = 0;
  const breaksBefore = (span: Span): number => text.slice(printedTo, span.start).match(/\r\n?|\n/g)?.length ?? 0;
  const startLine = (span: Span, depth: number): void => {
    if (lines.length > 0 && breaksBefore(span) > 1) lines.push("");
    lines.push("  ".repeat(depth));
  };
  const append = (more: string, span: Span): void => {
    lines[lines.length - 1] += more;
    printedTo = span.end;
  };
  const printComments = (end: number, depth: number): void => {
    for (; (comments[next]?.span.start ?? Infinity) < end; next++) {
      const { text: comment, span } = comments[next] as Comment;
      const trails = lines.length > 0 && breaksBefore(span) === 0;
      if (!trails) startLine(span, depth);
      append((trails ? " " : "") + comment.trimEnd(), span);
    }
  };
  for (const pieces of groups) {
    for (const [index, piece] of pieces.entries()) {
      const { span } = piece.token;
      printComments(span.start, piece.depth + Number(piece.text === ")"));
      const startsLine = index === 0 || piece.startsLine;
      if (startsLine) startLine(span, piece.depth);
      append((startsLine ? "" : spaceBefore(piece, pieces[index - 1])) + piece.text, span);
    }
  }
  printComments(Infinity, 0);
  const lineBreak = lineBreakOf(text);
  return (text.startsWith("\ufeff") ? "\ufeff" : "") + lines.map((line) => line + lineBreak).join("");
}
