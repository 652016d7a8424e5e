/**
 * Parses a query by precedence climbing. After a syntax error it goes on at the next `|`, so that an editor gets the
 * errors and the trees of all commands. `fetch logs | filter a == | limit 5` gives three commands and one error.
 */
import { quoted } from "../../core/errors.js";
import { DqlError, type Span } from "../errors.js";
import { DEFAULT_DQL_LIMITS, type DqlLimits, dqlLimitExceeded } from "../limits.js";
import { isCalendarUnit, isTimeUnit, type TimeUnit } from "../values/time.js";
import { longOrNull } from "../values/value.js";
import { LIST_HINT, tokenHint } from "./hints.js";
import { type Token, tokenize, unquote } from "./lexer.js";
import {
  type Argument,
  type BinaryOperator,
  type Command,
  type Expression,
  type Name,
  type Pipeline,
  PRECEDENCE,
  RESERVED_WORDS,
} from "./tree.js";

export function parseQuery(
  text: string,
  limits: DqlLimits = DEFAULT_DQL_LIMITS,
): { pipeline: Pipeline; errors: DqlError[] } {
  if (text.length > limits.dqlQueryLength) {
    const error = dqlLimitExceeded(limits, "dqlQueryLength", "The query is too long", { start: 0, end: 1 });
    return { pipeline: { commands: [] }, errors: [error] };
  }
  const parser = new Parser(text, limits);
  return { pipeline: parser.pipeline(false), errors: parser.errors };
}

/** Long chains such as `a or b or c` nest in the tree too. This many of their links count as one level of nesting. */
const LINKS_PER_LEVEL = 10;

const KEYWORD_VALUES = new Map([
  ["true", true],
  ["false", false],
  ["null", null],
]);

class Parser {
  readonly errors: DqlError[] = [];
  readonly #tokens: Token[];
  #position = 0;
  #depth = 0;
  /** The number of commands so far, and of operators in the current argument of a command. */
  #commands = 0;
  #operators = 0;

  constructor(
    text: string,
    readonly limits: DqlLimits,
  ) {
    this.#tokens = tokenize(text).filter(({ kind }) => kind !== "comment");
  }

  pipeline(isSubquery: boolean): Pipeline {
    const commands: Command[] = [];
    do {
      const first = this.#peek();
      const command: Command = { name: first.text, nameSpan: spanOf(first), args: [], span: spanOf(first) };
      const depth = this.#depth;
      try {
        if (first.kind !== "name") throw this.#unexpected("a command");
        this.#checkChain(++this.#commands, "The query has too many commands");
        this.#position++;
        commands.push(command);
        while (!this.#atCommandEnd(isSubquery)) {
          if (command.args.length > 0) this.#expect(",", "`,` or `|`");
          if (!isSubquery) this.#operators = 0;
          command.args.push(this.#argument());
        }
      } catch (error) {
        if (!(error instanceof DqlError) || (isSubquery && error.type === "LIMIT_EXCEEDED")) throw error;
        this.errors.push(error);
        command.incomplete = true;
        this.#depth = depth;
        if (error.type === "LIMIT_EXCEEDED" || this.errors.length >= 100) this.#position = this.#tokens.length - 1;
        this.#skipCommand(isSubquery);
      }
      command.span = this.#spanFrom(first);
    } while (this.#accept("|"));
    return { commands };
  }

  #atCommandEnd(isSubquery: boolean): boolean {
    const { kind, text } = this.#peek();
    return kind === "end" || text === "|" || (isSubquery && text === "]");
  }

  #skipCommand(isSubquery: boolean): void {
    for (let open = 0; this.#peek().kind !== "end" && (open > 0 || !this.#atCommandEnd(isSubquery)); this.#position++) {
      if (this.#peek().text === "[") open++;
      else if (this.#peek().text === "]" && open > 0) open--;
    }
  }

  #argument(): Argument {
    const first = this.#peek();
    const option = this.#nameBefore(":");
    const alias = this.#nameBefore("=");
    const value = this.#expression(0);
    const word = this.#peek().text.toLowerCase();
    const direction = /^asc(ending)?$/.test(word) ? "asc" : /^desc(ending)?$/.test(word) ? "desc" : undefined;
    if (direction) this.#position++;
    return { option, alias, value, direction, span: this.#spanFrom(first) };
  }

  #nameBefore(symbol: string): Name | undefined {
    const token = this.#peek();
    if ((token.kind !== "name" && token.kind !== "quotedName") || this.#peek(1).text !== symbol) return undefined;
    this.#position += 2;
    return { name: unquote(token), span: spanOf(token) };
  }

  #argumentsUntil(closer: string): Argument[] {
    const args: Argument[] = [];
    while (!this.#accept(closer)) {
      if (args.length > 0) this.#expect(",", `\`,\` or \`${closer}\``);
      args.push(this.#argument());
    }
    return args;
  }

  /** Parses an expression whose operators all bind more tightly than `floor`. */
  #expression(floor: number): Expression {
    const first = this.#peek();
    if (++this.#depth > this.limits.dqlDepth)
      throw dqlLimitExceeded(this.limits, "dqlDepth", "The query is nested too deeply", spanOf(first));
    let left = this.#operand();
    for (;;) {
      const operator = this.#peek().text.toLowerCase();
      const isInfix = Object.hasOwn(PRECEDENCE, operator) && operator !== "not" && operator !== "negation";
      const precedence = isInfix ? PRECEDENCE[operator as BinaryOperator] : 0;
      if (operator !== "[" && precedence <= floor) break;
      this.#checkChain(++this.#operators, "The expression has too many operators");
      this.#position++;
      if (operator === "in" && this.#atListOfLiterals())
        throw new DqlError("PARSE_ERROR", LIST_HINT, spanOf(this.#peek()));
      if (operator === "[") left = this.#access(left, first);
      else if (operator === "@") left = { kind: "align", operand: left, ...this.#unit(), span: this.#spanFrom(first) };
      else {
        const right = this.#expression(precedence);
        left = binary(operator as BinaryOperator, left, right, this.#spanFrom(first));
      }
    }
    this.#depth--;
    return left;
  }

  #atListOfLiterals(): boolean {
    return ["(", "["].includes(this.#peek().text) && ["string", "number"].includes(this.#peek(1).kind);
  }

  #access(target: Expression, first: Token): Expression {
    if (this.#accept("]")) return { kind: "iterate", target, span: this.#spanFrom(first) };
    const index = this.#expression(0);
    this.#expect("]");
    return { kind: "index", target, index, span: this.#spanFrom(first) };
  }

  #unit(): { unit: TimeUnit; factor?: bigint; weekday?: number } {
    const { text } = this.#peek();
    const weekday = /^w[0-7]$/.test(text) ? Number(text[1]) : undefined;
    const unit = weekday === undefined ? text.replace(/^\d+/, "") : "w";
    if (!isTimeUnit(unit)) throw this.#unexpected("a unit of time, such as `h` or `d`");
    const factor = BigInt(/^\d+/.exec(text)?.[0] ?? 1);
    const cycle = isCalendarUnit(unit) ? 1n : unit === "h" ? 24n : unit === "m" || unit === "s" ? 60n : 1000n;
    if (factor === 0n || cycle % factor !== 0n) throw this.#unexpected(`a unit whose factor divides ${cycle}`);
    this.#position++;
    return { unit, factor: factor === 1n ? undefined : factor, weekday };
  }

  #operand(): Expression {
    const token = this.#peek();
    const span = spanOf(token);
    const word = token.text.toLowerCase();
    if (word === "-" || word === "not") {
      this.#position++;
      if (word === "-" && this.#peek().kind === "number") return this.#number(token, true);
      const operand = this.#expression(word === "-" ? PRECEDENCE.negation : PRECEDENCE.not);
      return { kind: "unary", operator: word, operand, span: this.#spanFrom(token) };
    }
    // `search * ~ "term"` is the long form of `search "term"`.
    if (word === "*" && this.#peek(1).text === "~" && this.#peek(2).kind === "string") {
      this.#position += 2;
      return this.#operand();
    }
    if (this.#accept("+")) return this.#expression(PRECEDENCE.negation);
    if (this.#accept("@")) return { kind: "align", ...this.#unit(), span: this.#spanFrom(token) };
    if (this.#accept("{")) return { kind: "group", items: this.#argumentsUntil("}"), span: this.#spanFrom(token) };
    if (this.#accept("(")) {
      const inner = this.#expression(0);
      this.#expect(")");
      return inner;
    }
    if (this.#accept("[")) {
      const pipeline = this.pipeline(true);
      this.#expect("]");
      return { kind: "subquery", pipeline, span: this.#spanFrom(token) };
    }
    if (token.kind === "number") return this.#number(token, false);
    const keywordValue = KEYWORD_VALUES.get(word);
    const isReserved = keywordValue === undefined && RESERVED_WORDS.has(word);
    if (isReserved || ["symbol", "invalid", "end"].includes(token.kind)) throw this.#unexpected("an expression");
    this.#position++;
    if (keywordValue !== undefined) return { kind: "literal", value: keywordValue, span };
    if (token.kind === "string") {
      const isVerbatim = token.text.startsWith('"""') || !token.text.includes("\\");
      return { kind: "literal", value: unquote(token), isVerbatim, span };
    }
    if (token.kind === "variable") return { kind: "variable", name: token.text.slice(1), span };
    if (token.kind === "duration") {
      const suffix = token.text.replace(/^\d+/, "");
      // A long form, such as `min` or `hours`, starts with the letter of its unit.
      const unit = isTimeUnit(suffix) ? suffix : (suffix.charAt(0) as TimeUnit);
      return { kind: "duration", count: BigInt(token.text.slice(0, -suffix.length)), unit, span };
    }
    if (token.kind === "name" && this.#accept("(")) {
      const args = this.#argumentsUntil(")");
      return { kind: "call", name: token.text, nameSpan: span, args, span: this.#spanFrom(token) };
    }
    return { kind: "field", name: unquote(token), span };
  }

  #number(first: Token, isNegative: boolean): Expression {
    const { text } = this.#peek();
    this.#position++;
    const span = this.#spanFrom(first);
    if (!/^(\d+|0x.*)$/i.test(text)) return { kind: "literal", value: isNegative ? -Number(text) : Number(text), span };
    // Sixteen hexadecimal digits spell out all 64 bits, including the sign.
    const integer = /^0x.{16}$/i.test(text) ? BigInt.asIntN(64, BigInt(text)) : BigInt(text);
    const value = longOrNull(isNegative ? -integer : integer);
    if (value === null)
      throw new DqlError("PARSE_ERROR", "This number does not fit in a long. Add `.0` to make it a double.", span);
    return { kind: "literal", value, span };
  }

  #checkChain(links: number, problem: string): void {
    if (links > this.limits.dqlDepth * LINKS_PER_LEVEL) {
      const message = `${problem}, and every ${LINKS_PER_LEVEL} count as a level of nesting`;
      throw dqlLimitExceeded(this.limits, "dqlDepth", message, spanOf(this.#peek()));
    }
  }

  #peek(ahead = 0): Token {
    return this.#tokens[Math.min(this.#position + ahead, this.#tokens.length - 1)] as Token;
  }

  #accept(symbol: string): boolean {
    if (this.#peek().text !== symbol) return false;
    this.#position++;
    return true;
  }

  #expect(symbol: string, expected = `\`${symbol}\``): void {
    if (!this.#accept(symbol)) throw this.#unexpected(expected);
  }

  #spanFrom(first: Token): Span {
    return { start: first.start, end: Math.max(first.end, this.#tokens[this.#position - 1]?.end ?? 0) };
  }

  #unexpected(expected: string): DqlError {
    const token = this.#peek();
    if (token.kind === "invalid" && /^["`]/.test(token.text)) {
      const what = token.text.startsWith('"') ? "string" : "name";
      return new DqlError("PARSE_ERROR", `This ${what} is never closed.`, spanOf(token));
    }
    const found = token.kind === "end" ? "the end of the query" : quoted(token.text);
    const hint = tokenHint(token, this.#tokens[this.#position - 1]);
    return new DqlError("PARSE_ERROR", `Expected ${expected}, but found ${found}.${hint}`, spanOf(token));
  }
}

/** In `now() - 2h@h`, the offset applies first and the result is aligned, although `@` binds more tightly than `-`. */
function binary(operator: BinaryOperator, left: Expression, right: Expression, span: Span): Expression {
  if ((operator === "+" || operator === "-") && right.kind === "align" && right.operand?.kind === "duration") {
    const offsetSpan = { start: span.start, end: right.operand.span.end };
    return { ...right, operand: { kind: "binary", operator, left, right: right.operand, span: offsetSpan }, span };
  }
  return { kind: "binary", operator, left, right, span };
}

function spanOf({ start, end }: Token): Span {
  return { start, end };
}
