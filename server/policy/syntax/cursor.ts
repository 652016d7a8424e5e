import { quoted } from "../../core/errors.js";
import type { Keyword, OperatorGuess, ParsedText, Token } from "./ast.js";
import type { Finding, Fix } from "./finding.js";
import type { TextSpan } from "./span.js";
import { type SyntaxCode, syntaxFinding } from "./syntax-codes.js";

/** A position of the cursor, with the number of findings that had been reported when it was there. */
interface Checkpoint {
  index: number;
  findingCount: number;
}

/** Tracks the parser's position in the list of tokens, and collects the findings that the parser reports. */
export class TokenCursor {
  readonly source: ParsedText;
  readonly findings: Finding[] = [];
  readonly operatorGuesses = new Map<Finding, OperatorGuess>();
  /** The index of the next token. */
  index = 0;
  private readonly lexerErrorOffsets: number[];
  private nextLexerError = 0;

  constructor(source: ParsedText) {
    this.source = source;
    const errors = source.findings.filter(({ severity, code }) => severity === "error" && code !== "comment-style");
    this.lexerErrorOffsets = errors.map((finding) => finding.span.start).sort((a, b) => a - b);
  }

  /** Returns a token without consuming it. `ahead` is 0 for the next token and -1 for the previous one. */
  peek(ahead = 0): Token | undefined {
    return this.source.tokens[this.index + ahead];
  }

  /** The span of the token that was consumed last. */
  get previousSpan(): TextSpan {
    return this.peek(-1)?.span ?? { start: 0, end: 0 };
  }

  /** Whether the next token (or the one `ahead` of it) is of this kind, or is this keyword. */
  isAt(what: Token["kind"] | Keyword, ahead = 0): boolean {
    const token = this.peek(ahead);
    return token !== undefined && (token.kind === what || token.keyword === what);
  }

  /** Whether the next token (or the one `ahead` of it) is a word other than a keyword. */
  isAtName(ahead = 0): boolean {
    return this.isAt("word", ahead) && !this.peek(ahead)?.keyword;
  }

  /** Consumes the next token, which must exist, and records its role in the grammar. */
  take(role?: Token["role"]): Token {
    const token = this.source.tokens[this.index++] as Token;
    if (role) token.role = role;
    return token;
  }

  /** Consumes the next token only if it is of this kind, or is this keyword. */
  accept(what: Token["kind"] | Keyword, role?: Token["role"]): Token | undefined {
    return this.isAt(what) ? this.take(role) : undefined;
  }

  skipUntil(stop: (token: Token) => boolean): void {
    for (let token = this.peek(); token && !stop(token); token = this.peek()) this.take(token.value && "value");
  }

  report(code: SyntaxCode, span: TextSpan, message: string, fix?: Fix, guess?: OperatorGuess): void {
    const finding = syntaxFinding(code, span, message, fix);
    this.findings.push(finding);
    if (guess) this.operatorGuesses.set(finding, guess);
  }

  /**
   * Reports that something is missing. The finding underlines the token that was found in its place or, if the line
   * ends here, the last token of the line.
   */
  reportExpected(what: string, fix?: Fix): void {
    const token = this.peek();
    // The lexer has already reported invalid tokens and unclosed strings.
    if (token?.kind === "invalid" || this.followsUnclosedString()) return;
    if (token && !token.startsLine) this.reportUnexpected(what, fix);
    else this.report("unexpected-token", this.previousSpan, `Expected ${what} after this.`, fix);
  }

  /** Reports the next token as unexpected, even if it is on a later line. */
  reportUnexpected(what: string, fix?: Fix): void {
    const token = this.peek();
    if (!token || token.kind === "invalid") return;
    const found = token.value ? "a string" : quoted(token.text);
    this.report("unexpected-token", token.span, `Expected ${what}, but found ${found}.`, fix);
  }

  /** Whether the lexer found an error in a span. The search only moves forward, so ask about spans in source order. */
  hasLexerError({ start, end }: TextSpan): boolean {
    while ((this.lexerErrorOffsets[this.nextLexerError] ?? Infinity) < start) this.nextLexerError++;
    return (this.lexerErrorOffsets[this.nextLexerError] ?? Infinity) < end;
  }

  /** Whether the previous token is a string with no closing quote, which has swallowed the rest of its line. */
  followsUnclosedString(): boolean {
    const token = this.peek(-1);
    return (
      token?.kind === "string" && this.lexerErrorOffsets.length > 0 && !/.["'“”„‟«»‘’‚‛]$/s.test(token.text.slice(-2))
    );
  }

  /**
   * If the tokens since a checkpoint include a template, discards the findings reported since then and returns true.
   * A template can expand to anything, so the text around it may well be valid.
   */
  discardFindingsIfTemplated(since: Checkpoint): boolean {
    if (!this.source.templated) return false;
    const end = this.isAt(";", -1) ? this.index : this.index + 1;
    const hasTemplate = this.source.tokens
      .slice(since.index, end)
      .some((token, position) => token.templated || (position > 0 && token.afterDirective));
    if (hasTemplate) this.findings.length = since.findingCount;
    return hasTemplate;
  }

  checkpoint(): Checkpoint {
    return { index: this.index, findingCount: this.findings.length };
  }
}
