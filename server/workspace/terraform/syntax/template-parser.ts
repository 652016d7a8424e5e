/**
 * Parses HCL's templates: quoted strings, heredocs and template files. A template is first read as a flat list of
 * tokens, because `~` and `<<-` trim white space across the directives. The list is then nested into a tree.
 */
import { matchAt } from "../../../policy/syntax/lexer-state.js";
import { endOfLine, isLineBreak } from "../../../policy/syntax/lines.js";
import { escapesTemplate, opensTemplate } from "../../../policy/syntax/template.js";
import { Text } from "../values/text.js";
import type { Expression, ForClause, SourceSpan } from "./ast.js";
import { IDENTIFIER, type Scanner } from "./scanner.js";

/** The parts of the expression grammar that a template contains. */
export interface EmbeddedGrammar {
  expression(): Expression;
  forClause(): ForClause;
}

type Token = { span: SourceSpan } & (
  | { kind: "text"; text: Text }
  | { kind: "interpolation" | "if"; expression: Expression }
  | { kind: "for"; clause: ForClause }
  | { kind: "else" | "endif" | "endfor" }
);

const HEREDOC_START = new RegExp(`<<(-?)(${IDENTIFIER.source})[ \\t]*(?:\\r\\n?|\\n)`, "uy");
const ESCAPE = /\\(?:([nrt"\\])|u([\da-fA-F]{4})|U(000[\da-fA-F]{5}|0010[\da-fA-F]{4}))/y;
const ESCAPED_LETTERS: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t" };
const POLICY_PLACEHOLDER = /(?:bindParam|global):[\w.-]+(?=\})/y;

/** Decodes the escape sequence of a quoted string, such as `\n`, if there is a valid one at the offset. */
export function decodeEscape(text: string, offset: number): { length: number; decoded: string } | undefined {
  const [written, letter, short, long] = (text[offset] === "\\" && matchAt(ESCAPE, text, offset)) || [];
  if (written === undefined) return undefined;
  const decoded = letter
    ? (ESCAPED_LETTERS[letter] ?? letter)
    : String.fromCodePoint(Number.parseInt(short ?? long ?? "", 16));
  return { length: written.length, decoded };
}

export class TemplateParser {
  readonly #scanner: Scanner;
  readonly #grammar: EmbeddedGrammar;

  constructor(scanner: Scanner, grammar: EmbeddedGrammar) {
    this.#scanner = scanner;
    this.#grammar = grammar;
  }

  quoted(): Expression {
    const scanner = this.#scanner;
    const start = scanner.offset++;
    const tokens = this.#tokens(true, () => {
      const char = scanner.text[scanner.offset];
      if (char === undefined || isLineBreak(char)) scanner.fail("This string is never closed.", start);
      return char === '"';
    });
    const content = scanner.spanFrom(start + 1, scanner.offset++);
    const template = this.#tree(tokens, content);
    return { kind: "string", style: "quoted", content, template, span: scanner.spanFrom(start) };
  }

  heredoc(): Expression {
    const scanner = this.#scanner;
    const { text, offset: start } = scanner;
    const [opening, dash, marker] = matchAt(HEREDOC_START, text, start) ?? scanner.fail("Expected an expression here.");
    scanner.offset += opening.length;
    const tokens = this.#tokens(false, () => {
      const { offset } = scanner;
      if (offset >= text.length) scanner.fail("This heredoc is never closed.", start);
      return isLineBreak(text[offset - 1]) && text.slice(offset, endOfLine(text, offset)).trim() === marker;
    });
    const content = scanner.spanFrom(start + opening.length);
    scanner.offset = endOfLine(text, scanner.offset);
    if (dash) removeCommonIndentation(tokens);
    const template = this.#tree(tokens, content);
    return { kind: "string", style: "heredoc", content, template, span: scanner.spanFrom(start) };
  }

  /** Parses the whole text as one template without delimiters. */
  wholeText(): Expression {
    const scanner = this.#scanner;
    const tokens = this.#tokens(false, () => scanner.offset >= scanner.text.length);
    return this.#tree(tokens, scanner.spanFrom(0));
  }

  #tokens(quoted: boolean, isAtEnd: () => boolean): Token[] {
    const scanner = this.#scanner;
    const tokens: Token[] = [];
    let trimsNext = false;
    while (!isAtEnd()) {
      const start = scanner.offset;
      if (!opensTemplate(scanner.text, start)) {
        const text = this.#literalText(quoted);
        tokens.push({ kind: "text", text: trimsNext ? text.trimStart() : text, span: scanner.spanFrom(start) });
        trimsNext = false;
        continue;
      }
      const trimsPrevious = scanner.text[start + 2] === "~";
      const previous = tokens.at(-1);
      if (trimsPrevious && previous?.kind === "text") previous.text = previous.text.trimEnd();
      scanner.offset += trimsPrevious ? 3 : 2;
      scanner.nested(true, () => {
        tokens.push(scanner.text[start] === "$" ? this.#interpolation(start) : this.#directive(start));
        trimsNext = scanner.accept("~");
        scanner.expect("}");
      });
    }
    return tokens;
  }

  /** Reads text up to the next `${` or `%{`, or to the end of the string or of the line, and decodes its escapes. */
  #literalText(quoted: boolean): Text {
    const scanner = this.#scanner;
    const { text, source } = scanner;
    const pieces: Text[] = [];
    let { offset } = scanner;
    let copiedUpTo = offset;
    const decode = (length: number, decoded: string): void => {
      pieces.push(source.slice(copiedUpTo, offset), source.slice(offset, offset + length).rewrite(decoded));
      offset += length;
      copiedUpTo = offset;
    };
    while (offset < text.length && !opensTemplate(text, offset)) {
      const char = text[offset];
      if (quoted && (char === '"' || isLineBreak(char))) break;
      if (escapesTemplate(text, offset)) {
        decode(2, text.charAt(offset));
      } else if (quoted && char === "\\") {
        const { length, decoded } =
          decodeEscape(text, offset) ?? scanner.fail("This is not a valid escape sequence.", offset);
        decode(length, decoded);
      } else {
        offset++;
        if (char === "\n" || (char === "\r" && text[offset] !== "\n")) break;
      }
    }
    pieces.push(source.slice(copiedUpTo, offset));
    scanner.offset = offset;
    return Text.concat(pieces);
  }

  #interpolation(start: number): Token {
    const scanner = this.#scanner;
    // Forgetting to escape a policy's own placeholder is so common that the rest of the string is still parsed.
    const placeholder = scanner.match(POLICY_PLACEHOLDER);
    if (placeholder === undefined)
      return { kind: "interpolation", expression: this.#grammar.expression(), span: scanner.spanFrom(start) };
    const span = scanner.spanFrom(start, scanner.offset + 1);
    return { kind: "interpolation", expression: { kind: "unescaped-placeholder", span }, span };
  }

  #directive(start: number): Token {
    const scanner = this.#scanner;
    const kind = scanner.match(IDENTIFIER);
    const span = scanner.spanFrom(start);
    if (kind === "if") return { kind, expression: this.#grammar.expression(), span };
    if (kind === "for") return { kind, clause: this.#grammar.forClause(), span };
    if (kind === "else" || kind === "endif" || kind === "endfor") return { kind, span };
    return scanner.fail('Expected "if", "else", "endif", "for" or "endfor" here. Write %%{ for a literal %{.', start);
  }

  #tree(tokens: readonly Token[], span: SourceSpan): Expression {
    const scanner = this.#scanner;
    const [first] = tokens;
    // A template that is nothing but one interpolation gives that value as it is, even if it is not a string.
    if (tokens.length === 1 && first?.kind === "interpolation") return first.expression;
    if (tokens.every((token) => token.kind === "text"))
      return { kind: "literal", value: first ? Text.concat(tokens.map(({ text }) => text)) : emptyTextAt(span), span };
    let index = 0;
    const close = (kind: "endif" | "endfor", opening: Token): void => {
      if (tokens[index++]?.kind !== kind) scanner.fail(`This directive has no "${kind}".`, opening.span.start);
    };
    const sequence = (): Expression => {
      const parts: Expression[] = [];
      for (let token = tokens[index]; token && !/^(else|end)/.test(token.kind); token = tokens[index]) {
        index++;
        if (token.kind === "text") {
          parts.push({ kind: "literal", value: token.text, span: token.span });
        } else if (token.kind === "interpolation") {
          parts.push(token.expression);
        } else if (token.kind === "for") {
          parts.push({ kind: "template-for", ...token.clause, body: scanner.nested(true, sequence), span: token.span });
          close("endfor", token);
        } else if (token.kind === "if") {
          const whenTrue = scanner.nested(true, sequence);
          if (tokens[index]?.kind === "else") index++;
          const whenFalse = scanner.nested(true, sequence);
          parts.push({ kind: "conditional", condition: token.expression, whenTrue, whenFalse, span: token.span });
          close("endif", token);
        }
      }
      return { kind: "template", parts, span };
    };
    const template = sequence();
    const stray = tokens[index];
    return stray ? scanner.fail(`This "${stray.kind}" belongs to no directive.`, stray.span.start) : template;
  }
}

function emptyTextAt({ source, start }: SourceSpan): Text {
  return source.slice(start, start);
}

/** Implements `<<-`. Blank lines neither count nor change, and a line that starts with `${` has no indentation. */
function removeCommonIndentation(tokens: readonly Token[]): void {
  const lineStarts: { text: Text }[] = [];
  let indentation = Number.POSITIVE_INFINITY;
  let startsLine = true;
  for (const token of tokens) {
    if (startsLine && token.kind !== "text") return;
    const text = token.kind === "text" ? token.text.value : "";
    const endsLine = isLineBreak(text.at(-1));
    if (startsLine && token.kind === "text" && !(endsLine && text.trim() === "")) {
      indentation = Math.min(indentation, text.length - text.trimStart().length);
      lineStarts.push(token);
    }
    startsLine = endsLine;
  }
  for (const token of lineStarts) token.text = token.text.slice(indentation);
}
