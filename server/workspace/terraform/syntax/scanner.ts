import { matchAt } from "../../../policy/syntax/lexer-state.js";
import { endOfLine } from "../../../policy/syntax/lines.js";
import type { Text } from "../values/text.js";
import { HclSyntaxError, type SourceSpan } from "./ast.js";

export const IDENTIFIER = /[\p{ID_Start}_][\p{ID_Continue}-]*/uy;

/** The parsers are recursive, so deeper nesting could overflow the stack. */
const MAX_NESTING = 200;

/**
 * A position in the text that is being parsed. There is no separate list of tokens, because what a character means in
 * HCL depends on whether it is in a string, in a heredoc or between brackets.
 */
export class Scanner {
  readonly source: Text;
  readonly text: string;
  offset = 0;
  /** Whether a line break is mere white space here, as it is between parentheses or square brackets. */
  ignoresLineBreaks = false;
  #depth = 0;

  constructor(source: Text) {
    this.source = source;
    this.text = source.value;
  }

  /** Skips white space and comments, and returns the next character, which is empty at the end of the text. */
  peek(skipLineBreaks = this.ignoresLineBreaks): string {
    for (;;) {
      const char = this.text.charAt(this.offset);
      if (char === " " || char === "\t" || (skipLineBreaks && (char === "\n" || char === "\r"))) {
        this.offset++;
      } else if (char === "#" || (char === "/" && this.text[this.offset + 1] === "/")) {
        this.offset = endOfLine(this.text, this.offset);
      } else if (char === "/" && this.text[this.offset + 1] === "*") {
        const close = this.text.indexOf("*/", this.offset + 2);
        if (close < 0) this.fail("This comment is never closed.");
        this.offset = close + 2;
      } else {
        return char;
      }
    }
  }

  /** Consumes `token` if it comes next. Otherwise the position stays where it is, before any white space. */
  accept(token: string): boolean {
    const before = this.offset;
    this.peek();
    const found = this.text.startsWith(token, this.offset);
    this.offset = found ? this.offset + token.length : before;
    return found;
  }

  /** Consumes and returns the match of a sticky pattern, if it comes next. */
  match(pattern: RegExp): string | undefined {
    const before = this.offset;
    this.peek();
    const found = matchAt(pattern, this.text, this.offset)?.[0];
    this.offset = found === undefined ? before : this.offset + found.length;
    return found;
  }

  acceptKeyword(keyword: string): boolean {
    const before = this.offset;
    if (this.match(IDENTIFIER) === keyword) return true;
    this.offset = before;
    return false;
  }

  expect(token: string): void {
    if (!this.accept(token)) this.fail(`Expected "${token}" here.`);
  }

  expectIdentifier(): string {
    return this.match(IDENTIFIER) ?? this.fail("Expected a name here.");
  }

  /** Parses something that is nested in the current construct, with its own treatment of line breaks. */
  nested<Result>(ignoresLineBreaks: boolean, parse: () => Result): Result {
    if (this.#depth >= MAX_NESTING) this.fail(`This is nested more than ${MAX_NESTING} levels deep.`);
    const outer = this.ignoresLineBreaks;
    this.ignoresLineBreaks = ignoresLineBreaks;
    this.#depth++;
    try {
      return parse();
    } finally {
      this.#depth--;
      this.ignoresLineBreaks = outer;
    }
  }

  spanFrom(start: number, end = this.offset): SourceSpan {
    return { source: this.source, start, end };
  }

  /** A message never quotes the text, which could be the value of a sensitive variable. */
  fail(message: string, start = this.offset): never {
    throw new HclSyntaxError(message, this.spanFrom(start, Math.min(start + 1, this.text.length)));
  }
}
