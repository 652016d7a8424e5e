import { quoted } from "../../core/errors.js";
import type { Keyword, Source, Token } from "./ast.js";
import type { Finding, Fix } from "./finding.js";
import { problem, type SyntaxCode } from "./problems.js";
import type { Span } from "./span.js";

/** The parser's place among the tokens, and what it has found wrong. */
export class Cursor {
  readonly source: Source;
  readonly findings: Finding[] = [];
  index = 0;
  private readonly lexerErrors: number[];
  private lexerErrorsPassed = 0;

  constructor(source: Source) {
    this.source = source;
    const errors = source.findings.filter(({ severity, code }) => severity === "error" && code !== "comment-style");
    this.lexerErrors = errors.map((finding) => finding.span.start).sort((a, b) => a - b);
  }

  peek(ahead = 0): Token | undefined {
    return this.source.tokens[this.index + ahead];
  }

  /** The span of the token last taken. */
  get last(): Span {
    return this.peek(-1)?.span ?? { start: 0, end: 0 };
  }

  sees(what: Token["kind"] | Keyword, ahead = 0): boolean {
    const token = this.peek(ahead);
    return token !== undefined && (token.kind === what || token.keyword === what);
  }

  /** A word that is no keyword. */
  seesName(ahead = 0): boolean {
    return this.sees("word", ahead) && !this.peek(ahead)?.keyword;
  }

  take(role?: Token["role"]): Token {
    const token = this.source.tokens[this.index++] as Token;
    if (role) token.role = role;
    return token;
  }

  accept(what: Token["kind"] | Keyword, role?: Token["role"]): Token | undefined {
    return this.sees(what) ? this.take(role) : undefined;
  }

  skipUntil(stop: (token: Token) => boolean): void {
    for (let token = this.peek(); token && !stop(token); token = this.peek()) this.take(token.value && "value");
  }

  report(code: SyntaxCode, span: Span, message: string, fix?: Fix): void {
    this.findings.push(problem(code, span, message, fix));
  }

  /** Underlines the token that stands in the way or, if the line just ends, the one before the gap. */
  expected(what: string, fix?: Fix): void {
    const token = this.peek();
    // The lexer has already said what is wrong with these.
    if (token?.kind === "invalid" || this.followsUnclosedString()) return;
    if (token && !token.startsLine) this.unexpected(what, fix);
    else this.report("unexpected-token", this.last, `Expected ${what} after this.`, fix);
  }

  unexpected(what: string, fix?: Fix): void {
    const token = this.peek();
    if (!token || token.kind === "invalid") return;
    const found = token.value ? "a string" : quoted(token.text);
    this.report("unexpected-token", token.span, `Expected ${what}, but found ${found}.`, fix);
  }

  /** Whether the lexer found an error in a span. Spans must be asked for in order. */
  hasLexerError({ start, end }: Span): boolean {
    while ((this.lexerErrors[this.lexerErrorsPassed] ?? Infinity) < start) this.lexerErrorsPassed++;
    return (this.lexerErrors[this.lexerErrorsPassed] ?? Infinity) < end;
  }

  followsUnclosedString(): boolean {
    const token = this.peek(-1);
    return token?.kind === "string" && this.lexerErrors.length > 0 && !/.["'“”„‟«»‘’‚‛]$/s.test(token.text.slice(-2));
  }

  /**
   * Forgets the findings since a mark if a template stands among the tokens since then, and says so.
   * It can expand to anything, so nothing around it is known to be wrong.
   */
  excuseTemplate(mark: { index: number; findings: number }): boolean {
    if (!this.source.templated) return false;
    const end = this.sees(";", -1) ? this.index : this.index + 1;
    const excused = this.source.tokens
      .slice(mark.index, end)
      .some((token, place) => token.templated || (place > 0 && token.afterDirective));
    if (excused) this.findings.length = mark.findings;
    return excused;
  }

  mark(): { index: number; findings: number } {
    return { index: this.index, findings: this.findings.length };
  }
}
