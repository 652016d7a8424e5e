/** Parses the text of a DPL pattern. An element is written `NAME(options){min,max}?:field`, and only the name is needed. */
import { DqlError, notSupported, type Span } from "../errors.js";

/** `*`, `+` and a quantifier without an upper bound stop at this many repeats. */
export const DEFAULT_MAX_REPEATS = 4096;
const MAX_ELEMENTS = 256;
const MAX_NESTING = 16;

type Body =
  | { kind: "literal"; text: string }
  | { kind: "characters"; source: string }
  | { kind: "group"; alternatives: Element[][] }
  | { kind: "matcher"; name: string; members?: Element[][] };

export type Element = Body & {
  /** An option that was given without a name has the empty name. */
  options: Map<string, string>;
  repeats?: { min: number; max: number };
  isOptional: boolean;
  look?: { isBehind: boolean; isNegated: boolean };
  field?: string;
  span: Span;
};

export type MatcherElement = Element & { kind: "matcher" };

export function invalidPattern(message: string, span: Span): DqlError {
  return new DqlError("INVALID_PATTERN", message, span);
}

const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", b: "\b", f: "\f" };

/** Resolves backslash escapes. A backslash before any other character stands for that character. */
export function resolveEscapes(text: string): string {
  if (!text.includes("\\")) return text;
  return text.replace(/\\(u[\da-fA-F]{4}|.)/gs, (_, code: string) =>
    code.length > 1 ? String.fromCharCode(Number.parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? code),
  );
}

/** Returns the alternatives of the pattern, each of which is a sequence of elements. */
export function parsePattern(text: string): Element[][] {
  return new PatternParser(text).parse();
}

/** The names of the fields that the elements export. The members of a matcher such as `JSON{…}` are not among them. */
export function exportedFields(alternatives: Element[][]): string[] {
  return alternatives
    .flat()
    .flatMap((element) => [
      ...(element.kind === "group" ? exportedFields(element.alternatives) : []),
      ...(element.field === undefined ? [] : [element.field]),
    ]);
}

/** Puts the separator of `(a b? c)(fs=',')` between the elements. An optional one may be missing with its separator. */
function withSeparators(sequence: Element[], text: string): Element[] {
  const firstRequired = Math.max(
    0,
    sequence.findIndex(({ isOptional }) => !isOptional),
  );
  return sequence.flatMap((element, index): Element[] => {
    if (index === firstRequired) return [element];
    const plain = { options: new Map<string, string>(), span: element.span };
    const separator: Element = { ...plain, kind: "literal", text, isOptional: false };
    const pair = index < firstRequired ? [element, separator] : [separator, element];
    return element.isOptional ? [{ ...plain, kind: "group", alternatives: [pair], isOptional: true }] : pair;
  });
}

class PatternParser {
  #position = 0;
  #tokenEnd = 0;
  #elementCount = 0;

  constructor(readonly text: string) {}

  parse(): Element[][] {
    this.#take(/(?:)/y);
    const alternatives = this.#alternatives(/\|/y, 0);
    this.#take(/;/y);
    if (this.#position < this.text.length) throw this.#expected("a matcher");
    return alternatives;
  }

  /** Consumes the token if it comes next, together with the spaces and comments after it. */
  #take(token: RegExp): RegExpExecArray | null {
    token.lastIndex = this.#position;
    const match = token.exec(this.text);
    if (!match) return null;
    this.#tokenEnd = token.lastIndex;
    const blank = /(?:\s|\/\/.*|\/\*[\s\S]*?\*\/)*/y;
    blank.lastIndex = this.#tokenEnd;
    blank.test(this.text);
    this.#position = blank.lastIndex;
    return match;
  }

  #expected(what: string): DqlError {
    const start = Math.max(0, Math.min(this.#position, this.text.length - 1));
    const found = this.#position < this.text.length ? `has \`${this.text[start]}\`` : "ends";
    return invalidPattern(`The pattern ${found} where ${what} is expected.`, { start, end: start + 1 });
  }

  #alternatives(separator: RegExp, depth: number): Element[][] {
    const alternatives: Element[][] = [];
    do {
      const sequence = [this.#element(depth)];
      while (!/^[|,;)}]?$/.test(this.text.charAt(this.#position))) sequence.push(this.#element(depth));
      alternatives.push(sequence);
    } while (this.#take(separator));
    return alternatives;
  }

  #element(depth: number): Element {
    const start = this.#position;
    if (++this.#elementCount > MAX_ELEMENTS || depth > MAX_NESTING)
      throw invalidPattern(`A pattern may have at most ${MAX_ELEMENTS} matchers, nested ${MAX_NESTING} deep.`, {
        start,
        end: start + 1,
      });
    const lookToken = this.#take(/(!?)(<<|>>)/y);
    const look = lookToken ? { isBehind: lookToken[2] === "<<", isNegated: lookToken[1] === "!" } : undefined;
    const body = this.#body(depth);
    const options = new Map<string, string>();
    if (body.kind === "matcher") {
      this.#options(body.name, options);
      if (this.#take(/\{(?!\s*[\d,])/y)) {
        body.members = this.#alternatives(/,/y, depth + 1);
        if (!this.#take(/\}/y)) throw this.#expected("`}`");
        this.#options(body.name, options);
      }
    }
    if (body.kind === "group") {
      this.#options("", options);
      for (const [name, separator] of options) {
        if (name !== "fs") throw notSupported("pattern option", name, { start, end: this.#tokenEnd });
        body.alternatives = body.alternatives.map((sequence) => withSeparators(sequence, separator));
      }
    }
    if (this.#take(/\[\s*\]/y)) throw notSupported("typed array", "[]", { start, end: this.#tokenEnd });
    const repeats = this.#repeats();
    const isOptional = this.#take(/\?/y) !== null;
    const field = this.#take(/:/y) ? (this.#quoted() ?? this.#take(/[A-Za-z_][\w.]*/y)?.[0] ?? "") : undefined;
    if (field === "") throw this.#expected("the name of a field");
    if (field !== undefined && this.#take(/:\s*\w+/y))
      throw notSupported("renaming of the member", field, { start, end: this.#tokenEnd });
    return { ...body, options, repeats, isOptional, look, field, span: { start, end: this.#tokenEnd } };
  }

  #body(depth: number): Body {
    const text = this.#quoted();
    if (text !== undefined) return { kind: "literal", text };
    const posixClass = this.#take(/\[(!?):([a-z]+):\]/y);
    if (posixClass) return { kind: "matcher", name: `${posixClass[1] ? "N" : ""}${posixClass[2]?.toUpperCase()}` };
    const characters = this.#take(/\[([!^]?)((?:[^\]\\]|\\.)+)\]/sy);
    if (characters) return { kind: "characters", source: `[${characters[1] ? "^" : ""}${characters[2]}]` };
    if (this.#take(/\(/y)) {
      const alternatives = this.#alternatives(/\|/y, depth + 1);
      if (!this.#take(/\)/y)) throw this.#expected("`)`");
      return { kind: "group", alternatives };
    }
    const name = this.#take(/[A-Za-z]\w*/y)?.[0];
    if (!name) throw this.#expected("a matcher");
    return { kind: "matcher", name: name.toUpperCase() };
  }

  #quoted(): string | undefined {
    const start = this.#position;
    const match = this.#take(/'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/sy);
    if (!match && /['"]/.test(this.text.charAt(start)))
      throw invalidPattern("A quote in the pattern is not closed.", { start, end: this.text.length });
    return match ? resolveEscapes(match[0].slice(1, -1)) : undefined;
  }

  /** A parenthesis after a matcher opens a group, unless it holds `name=` or the format of a timestamp. */
  #options(matcher: string, options: Map<string, string>): void {
    const takesFormat = (matcher === "TIMESTAMP" || matcher === "TIME") && this.#position === this.#tokenEnd;
    if (!this.#take(takesFormat ? /\(/y : /\((?=\s*\w+\s*=)/y)) return;
    do {
      const name = this.#take(/(\w+)\s*=/y)?.[1] ?? "";
      const value = this.#quoted() ?? this.#take(/[\w.+-]+/y)?.[0].toLowerCase();
      if (value === undefined) throw this.#expected("the value of an option");
      options.set(name.toLowerCase(), value);
    } while (this.#take(/,/y));
    if (!this.#take(/\)/y)) throw this.#expected("`)`");
  }

  #repeats(): Element["repeats"] {
    const start = this.#position;
    const match = this.#take(/[*+]|\{\s*(?:(\d+)\s*)?(?:(,)\s*(?:(\d+)\s*)?)?\}/y);
    if (!match) return undefined;
    const min = match[0] === "+" ? 1 : Number(match[1] ?? 0);
    const max = match[1] && !match[2] ? min : Number(match[3] ?? Math.max(min, DEFAULT_MAX_REPEATS));
    if (max < Math.max(1, min))
      throw invalidPattern("The upper bound of a quantifier must be at least 1, and at least the lower bound.", {
        start,
        end: this.#tokenEnd,
      });
    return { min, max };
  }
}
