/** Parses HCL's expressions by recursive descent. */
import { isLineBreak } from "../../../policy/syntax/lines.js";
import type { Text } from "../values/text.js";
import { type BinaryOperator, type Expression, type ForClause, SPLAT_ELEMENT } from "./ast.js";
import { IDENTIFIER, Scanner } from "./scanner.js";
import { TemplateParser } from "./template-parser.js";

/** An operator with a higher number binds more tightly. */
const PRECEDENCE: Readonly<Record<BinaryOperator, number>> = {
  "||": 1,
  "&&": 2,
  "==": 3,
  "!=": 3,
  "<": 4,
  "<=": 4,
  ">": 4,
  ">=": 4,
  "+": 5,
  "-": 5,
  "*": 6,
  "/": 6,
  "%": 6,
};
const BINARY_OPERATOR = /\|\||&&|[=!]=|[<>]=?|[-+*/%]/y;
const NUMBER = /\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const DOT = /\.(?!\.\.)/y;
const DIGITS = /\d+/y;
const KEYWORD_VALUES = new Map([
  ["true", true],
  ["false", false],
  ["null", null],
]);

/** Parses the text of a template file, or a string in a `.tf.json` file. Throws an HclSyntaxError. */
export function parseTemplate(source: Text): Expression {
  return new ExpressionParser(new Scanner(source)).templates.wholeText();
}

/** Parses a text that consists of one expression. Throws an HclSyntaxError. */
export function parseExpression(source: Text): Expression {
  const scanner = new Scanner(source);
  const expression = scanner.nested(true, () => new ExpressionParser(scanner).expression());
  return scanner.peek(true) === "" ? expression : scanner.fail("Expected the end of the expression here.");
}

export class ExpressionParser {
  readonly templates: TemplateParser;
  readonly #scanner: Scanner;

  constructor(scanner: Scanner) {
    this.#scanner = scanner;
    this.templates = new TemplateParser(scanner, this);
  }

  /** expression = binary ("?" expression ":" expression)? */
  expression(): Expression {
    const scanner = this.#scanner;
    const condition = this.#binary(1);
    if (!scanner.accept("?")) return condition;
    return scanner.nested(scanner.ignoresLineBreaks, () => {
      const whenTrue = this.expression();
      scanner.expect(":");
      const whenFalse = this.expression();
      return { kind: "conditional", condition, whenTrue, whenFalse, span: scanner.spanFrom(condition.span.start) };
    });
  }

  /** Parses what follows the keyword `for`: (name ",")? name "in" expression */
  forClause(): ForClause {
    const scanner = this.#scanner;
    const first = scanner.expectIdentifier();
    const second = scanner.accept(",") ? scanner.expectIdentifier() : undefined;
    if (!scanner.acceptKeyword("in")) scanner.fail('Expected "in" here.');
    return { keyName: second && first, valueName: second ?? first, collection: this.expression() };
  }

  #binary(minPrecedence: number): Expression {
    const scanner = this.#scanner;
    let left = this.#unary();
    for (;;) {
      const before = scanner.offset;
      const operator = scanner.match(BINARY_OPERATOR) as BinaryOperator | undefined;
      if (!operator || PRECEDENCE[operator] < minPrecedence) {
        scanner.offset = before;
        return left;
      }
      const right = this.#binary(PRECEDENCE[operator] + 1);
      left = { kind: "binary", operator, left, right, span: scanner.spanFrom(left.span.start) };
    }
  }

  #unary(): Expression {
    const scanner = this.#scanner;
    const operator = scanner.peek();
    if (operator !== "!" && operator !== "-") return this.#traversals(this.#term());
    const start = scanner.offset++;
    const operand = scanner.nested(scanner.ignoresLineBreaks, () => this.#unary());
    return { kind: "unary", operator, operand, span: scanner.spanFrom(start) };
  }

  /** Parses the attribute accesses, indexes and splats after a term. The older splat `.*` takes only the dotted ones. */
  #traversals(term: Expression, onlyDotted = false): Expression {
    const scanner = this.#scanner;
    const { start } = term.span;
    const splat = (target: Expression, isDotted: boolean): Expression => {
      const element: Expression = { kind: "variable", name: SPLAT_ELEMENT, span: scanner.spanFrom(start) };
      const each = scanner.nested(scanner.ignoresLineBreaks, () => this.#traversals(element, isDotted));
      return { kind: "splat", target, each, span: scanner.spanFrom(start) };
    };
    for (let target = term; ; ) {
      if (scanner.match(DOT)) {
        const digits = scanner.match(DIGITS);
        const span = scanner.spanFrom(start);
        if (digits) target = { kind: "index", target, key: { kind: "number", digits, span }, span };
        else if (scanner.accept("*")) target = splat(target, true);
        else target = { kind: "attribute", target, name: scanner.expectIdentifier(), span: scanner.spanFrom(start) };
      } else if (!onlyDotted && scanner.accept("[")) {
        const key = this.#enclosed("]", () => (scanner.accept("*") ? undefined : this.expression()));
        target = key ? { kind: "index", target, key, span: scanner.spanFrom(start) } : splat(target, false);
      } else {
        return target;
      }
    }
  }

  #term(): Expression {
    const scanner = this.#scanner;
    const char = scanner.peek();
    const start = scanner.offset;
    if (char === '"') return this.templates.quoted();
    if (char === "<") return this.templates.heredoc();
    if (char === "(" || char === "[" || char === "{") {
      scanner.offset++;
      if (char !== "(") return this.#collection(char === "[" ? "]" : "}", start);
      return {
        kind: "parentheses",
        inner: this.#enclosed(")", () => this.expression()),
        span: scanner.spanFrom(start),
      };
    }
    const digits = scanner.match(NUMBER);
    if (digits) return { kind: "number", digits, span: scanner.spanFrom(start) };
    let name = scanner.match(IDENTIFIER) ?? scanner.fail("Expected an expression here.");
    while (scanner.accept("::")) name += `::${scanner.expectIdentifier()}`;
    if (scanner.accept("(")) {
      const args = this.#enclosed(")", () => ({ args: this.#commaSeparated(")"), expandsLast: scanner.accept("...") }));
      return { kind: "call", name, ...args, span: scanner.spanFrom(start) };
    }
    const value = KEYWORD_VALUES.get(name);
    const span = scanner.spanFrom(start);
    return value === undefined ? { kind: "variable", name, span } : { kind: "literal", value, span };
  }

  #collection(closer: "]" | "}", start: number): Expression {
    const scanner = this.#scanner;
    scanner.peek(true);
    if (scanner.acceptKeyword("for")) {
      const parts = this.#enclosed(closer, () => {
        const clause = this.forClause();
        scanner.expect(":");
        const key = closer === "}" ? this.expression() : undefined;
        if (key) scanner.expect("=>");
        const value = this.expression();
        const groups = key !== undefined && scanner.accept("...");
        return {
          ...clause,
          key,
          value,
          groups,
          condition: scanner.acceptKeyword("if") ? this.expression() : undefined,
        };
      });
      return { kind: "for", ...parts, span: scanner.spanFrom(start) };
    }
    if (closer === "]")
      return {
        kind: "tuple",
        items: this.#enclosed("]", () => this.#commaSeparated("]")),
        span: scanner.spanFrom(start),
      };
    return { kind: "object", items: scanner.nested(false, () => this.#objectItems()), span: scanner.spanFrom(start) };
  }

  #objectItems(): { key: Expression; value: Expression }[] {
    const scanner = this.#scanner;
    const items: { key: Expression; value: Expression }[] = [];
    while (scanner.peek(true) !== "}") {
      let key = this.expression();
      // A bare name or keyword is the key itself, and not a reference.
      if (key.kind === "variable" || key.kind === "literal")
        key = { kind: "literal", value: scanner.source.slice(key.span.start, key.span.end), span: key.span };
      if (!scanner.accept(":")) scanner.expect("=");
      items.push({ key, value: this.expression() });
      if (!scanner.accept(",") && scanner.peek() !== "}" && !isLineBreak(scanner.peek()))
        scanner.fail('Expected a comma, a line break or "}" here.');
    }
    scanner.offset++;
    return items;
  }

  #commaSeparated(closer: string): Expression[] {
    const items: Expression[] = [];
    while (this.#scanner.peek() !== closer) {
      items.push(this.expression());
      if (!this.#scanner.accept(",")) break;
    }
    return items;
  }

  /** Parses what stands between an opening bracket, which has been consumed, and its closing bracket. */
  #enclosed<Result>(closer: string, parse: () => Result): Result {
    return this.#scanner.nested(true, () => {
      const result = parse();
      this.#scanner.expect(closer);
      return result;
    });
  }
}
