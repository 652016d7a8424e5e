/**
 * The formatter behind `pail fmt`. It prints the same tokens and comments in the same order, so it cannot change what a
 * text means. It normalises spacing, keywords and quotes, and layout.ts chooses the line breaks. For example:
 *
 *   allow a:b:c where x:y in ('1','2')
 *
 * becomes:
 *
 *   ALLOW a:b:c WHERE x:y IN ("1", "2");
 */
import type { Comment, ParsedText, Token } from "./ast.js";
import { emptySpanAt, hasErrors } from "./finding.js";
import { chooseLineBreaks, type PrintedToken, spaceBefore } from "./layout.js";
import { detectLineBreak } from "./lines.js";
import { type ParseOptions, parseBoundary, parsePolicy } from "./parser.js";
import type { TextSpan } from "./span.js";

/** Returns the text unchanged if it has a syntax error, or if a template generates anything outside its strings. */
export function formatPolicy(text: string, options: ParseOptions = {}): string {
  const policy = parsePolicy(text, options);
  return format(policy, policy.statements);
}

export function formatBoundary(text: string, options: ParseOptions = {}): string {
  const boundary = parseBoundary(text, options);
  return format(boundary, boundary.conditions);
}

/** `items` are the statements of a policy or the conditions of a boundary. Each gets its own group of tokens. */
function format(source: ParsedText, items: readonly { span: TextSpan }[]): string {
  if (source.templated || hasErrors(source.findings)) return source.text;
  const groups: PrintedToken[][] = [];
  let commentIndex = 0;
  for (const token of source.tokens) {
    if (token.span.start === items[groups.length]?.span.start) groups.push([]);
    const before = commentIndex;
    while ((source.comments[commentIndex]?.span.start ?? Infinity) < token.span.start) commentIndex++;
    groups.at(-1)?.push(toPrintedToken(token, commentIndex > before));
  }
  for (const tokens of groups) {
    const last = tokens.at(-1) as PrintedToken;
    // A semicolon inside a statement comes before a bare permission, so it becomes a comma.
    for (const printed of tokens) if (printed.text === ";" && printed !== last) printed.text = ",";
    if (last.text !== ";")
      tokens.push(
        toPrintedToken({ kind: ";", text: ";", span: emptySpanAt(last.token.span.end), startsLine: false }, false),
      );
    chooseLineBreaks(tokens);
  }
  return print(source, groups);
}

function toPrintedToken(token: Token, afterComment: boolean): PrintedToken {
  let text = token.keyword === "NULL" ? "null" : (token.keyword ?? token.text);
  if (/^'[^"\\]*'$/.test(text)) text = `"${text.slice(1, -1)}"`;
  return { token, text, startedLineInSource: token.startsLine, afterComment, depth: 0, startsLine: false };
}

/** Writes out the tokens with the comments between them. A run of blank lines in the source becomes one blank line. */
function print({ text, comments }: ParsedText, groups: readonly PrintedToken[][]): string {
  const lines: string[] = [];
  let printedTo = 0;
  let nextComment = 0;
  const lineBreaksBefore = (span: TextSpan): number =>
    text.slice(printedTo, span.start).match(/\r\n?|\n/g)?.length ?? 0;
  const startLine = (span: TextSpan, depth: number): void => {
    if (lines.length > 0 && lineBreaksBefore(span) > 1) lines.push("");
    lines.push("  ".repeat(depth));
  };
  const append = (addition: string, span: TextSpan): void => {
    lines[lines.length - 1] += addition;
    printedTo = span.end;
  };
  const printComments = (end: number, depth: number): void => {
    for (; (comments[nextComment]?.span.start ?? Infinity) < end; nextComment++) {
      const { text: comment, span } = comments[nextComment] as Comment;
      const isTrailing = lines.length > 0 && lineBreaksBefore(span) === 0;
      if (!isTrailing) startLine(span, depth);
      append((isTrailing ? " " : "") + comment.trimEnd(), span);
    }
  };
  for (const tokens of groups) {
    for (const [index, printed] of tokens.entries()) {
      const { span } = printed.token;
      printComments(span.start, printed.depth + Number(printed.text === ")"));
      const startsLine = index === 0 || printed.startsLine;
      if (startsLine) startLine(span, printed.depth);
      append((startsLine ? "" : spaceBefore(printed, tokens[index - 1])) + printed.text, span);
    }
  }
  printComments(Infinity, 0);
  const lineBreak = detectLineBreak(text);
  return (text.startsWith("\ufeff") ? "\ufeff" : "") + lines.map((line) => line + lineBreak).join("");
}
