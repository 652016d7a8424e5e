/** The matchers that contain no other matcher, and have at most one way to match at a position. */
import { notSupported } from "../errors.js";
import type { FunctionContext } from "../functions/definition.js";
import { parseIp } from "../functions/ip.js";
import { timeZoneNamed } from "../functions/time-format.js";
import { longOrNull } from "../values/value.js";
import { type PatternInput, shortToken, type Token } from "./input.js";
import { quotedEnd } from "./json.js";
import { DEFAULT_MAX_REPEATS, type Element, invalidPattern, type MatcherElement, resolveEscapes } from "./syntax.js";
import { timestampToken } from "./timestamps.js";

export const CHARACTER_CLASSES: Readonly<Record<string, string>> = {
  SPACE: "[ \\t-\\r]",
  NSPACE: "[^ \\t-\\r]",
  BLANK: "[ \\t]",
  WORD: "\\w",
  ALPHA: "[A-Za-z]",
  ALNUM: "[A-Za-z0-9]",
  DIGIT: "\\d",
  XDIGIT: "[\\dA-Fa-f]",
  UPPER: "[A-Z]",
  LOWER: "[a-z]",
  GRAPH: "[!-~]",
  PRINT: "[ -~]",
  CNTRL: "[\\x01-\\x1f\\x7f]",
  ASCII: "[\\x00-\\x7f]",
  PUNCT: "[!-/:-@[-`{-~]",
};

const TIME_FORMATS: Readonly<Record<string, string>> = {
  TIMESTAMP: "yyyy-MM-dd HH:mm:ss",
  TIME: "yyyy-MM-dd HH:mm:ss",
  ISO8601: "yyyy-MM-dd'T'HH:mm:ssZ",
  JSONTIMESTAMP: "yyyy-MM-dd'T'HH:mm:ss.SSSZ",
  HTTPDATE: "dd/MMM/yyyy:HH:mm:ss Z",
};

const INTEGER = /[+-]?\d{1,20}(?!\d)/y;
const DECIMAL = /[+-]?(?:\d{1,64}(?:\.\d{1,64})?|\.\d{1,64})(?:e[+-]?\d{1,3})?/iy;
const HEXADECIMAL = /[+-]?(?:0?x)?[\da-f]{1,16}(?![\da-f])/iy;
const IPV4 = "(?:\\d{1,3}\\.){3}\\d{1,3}";
const IPV6_GROUPS = "[\\da-f]{1,4}(?::[\\da-f]{1,4}){0,6}";
const IPV6 = `(?:${IPV6_GROUPS})?::(?:(?:[\\da-f]{1,4}:){0,5}${IPV4}|${IPV6_GROUPS})?|(?:[\\da-f]{1,4}:){6}(?:${IPV4}|[\\da-f]{1,4}:[\\da-f]{1,4})`;
const ADDRESSES: Readonly<Record<string, string>> = {
  IPV4,
  IPV4ADDR: IPV4,
  IPV6,
  IPV6ADDR: IPV6,
  IPADDR: `${IPV4}|${IPV6}`,
  IP: `${IPV4}|${IPV6}`,
};

/** Refuses every option of the element but the given ones. */
export function allowOptions({ options, span }: Element, ...allowed: string[]): void {
  for (const name of options.keys()) if (!allowed.includes(name)) throw notSupported("pattern option", name, span);
}

/** Matches the longest run of a class of characters. It remembers the last run, so that it reads a run only once. */
export function runToken(
  input: PatternInput,
  source: string,
  { min, max } = { min: 1, max: DEFAULT_MAX_REPEATS },
): Token {
  const run = new RegExp(`${source}*`, "y");
  let [generation, runStart, runEnd] = [0, 0, 0];
  return {
    type: "string",
    scan(start) {
      if (generation !== input.generation || start < runStart || start > runEnd) {
        run.lastIndex = start;
        run.test(input.text);
        generation = input.generation;
        runStart = start;
        runEnd = run.lastIndex;
        input.spend(runEnd - start);
      }
      return runEnd - start < min ? -1 : Math.min(runEnd, start + max);
    },
  };
}

export function characterToken(
  input: PatternInput,
  { source, repeats, span }: Element & { kind: "characters" },
): Token {
  try {
    return runToken(input, source, repeats ?? { min: 1, max: 1 });
  } catch {
    throw invalidPattern("A range in this group of characters is out of order.", span);
  }
}

function quotedToken(input: PatternInput, quotes: string, bare?: Token): Token {
  const isQuoted = (start: number): boolean => start < input.text.length && quotes.includes(input.text.charAt(start));
  // An opening quote that is never closed shows that no later one of its kind is closed either.
  const unclosed = new Map<string, { generation: number; start: number }>();
  return {
    type: "string",
    scan(start) {
      if (!isQuoted(start)) return bare?.scan(start) ?? -1;
      const quote = input.text.charAt(start);
      const known = unclosed.get(quote);
      if (known?.generation === input.generation && known.start <= start) return -1;
      const end = quotedEnd(input, start);
      if (end < 0) unclosed.set(quote, { generation: input.generation, start });
      return end;
    },
    value: (start, end) =>
      isQuoted(start) ? resolveEscapes(input.text.slice(start + 1, end - 1)) : input.text.slice(start, end),
  };
}

interface NumberMatcher {
  type: "long" | "double";
  pattern: RegExp;
  /** Gives null if the number is out of the type's range. */
  read(text: string): bigint | number | null;
}

function readHex(text: string): bigint {
  return BigInt(`0x${text.replace(/^[+-]?(?:0?x)?/i, "")}`) * (text.startsWith("-") ? -1n : 1n);
}

function readInt(text: string): bigint | null {
  const number = Number(text);
  return (number | 0) === number ? BigInt(number) : null;
}

const INT: NumberMatcher = { type: "long", pattern: INTEGER, read: readInt };
const DOUBLE: NumberMatcher = { type: "double", pattern: DECIMAL, read: Number };
const COMMA_DOUBLE: NumberMatcher = {
  type: "double",
  pattern: new RegExp(DECIMAL.source.replaceAll("\\.", ","), "iy"),
  read: (text) => Number(text.replace(",", ".")),
};
const NUMBERS: Readonly<Record<string, NumberMatcher>> = {
  INT,
  INTEGER: INT,
  LONG: { type: "long", pattern: INTEGER, read: (text) => longOrNull(BigInt(text)) },
  HEXINT: { type: "long", pattern: HEXADECIMAL, read: (text) => readInt(String(readHex(text))) },
  HEXLONG: { type: "long", pattern: HEXADECIMAL, read: (text) => longOrNull(readHex(text)) },
  DOUBLE,
  FLOAT: DOUBLE,
  CDOUBLE: COMMA_DOUBLE,
  CFLOAT: COMMA_DOUBLE,
};

function numberToken(input: PatternInput, element: MatcherElement, { type, pattern, read }: NumberMatcher): Token {
  allowOptions(element, "min", "max");
  if (element.options.size === 0) return shortToken(input, type, pattern, ([text]) => read(text));
  const [min, max] = [Number(element.options.get("min") ?? -Infinity), Number(element.options.get("max") ?? Infinity)];
  if (!(min <= max))
    throw invalidPattern("`min` and `max` must be numbers, and `min` cannot be the greater.", element.span);
  return shortToken(input, type, pattern, ([text]) => {
    const number = read(text);
    return number !== null && number >= min && number <= max ? number : null;
  });
}

export function namedToken(input: PatternInput, element: MatcherElement, context: FunctionContext): Token {
  const { name, options, span } = element;
  const format = TIME_FORMATS[name];
  if (format) {
    allowOptions(element, "", "format", "timezone", "tz");
    const zoneName = options.get("timezone") ?? options.get("tz");
    const zone = zoneName === undefined ? context.timeZone : timeZoneNamed(zoneName);
    return timestampToken(input, options.get("") ?? options.get("format") ?? format, zone, context.now);
  }
  const number = NUMBERS[name];
  if (number) return numberToken(input, element, number);
  allowOptions(element);
  const characters = CHARACTER_CLASSES[name];
  if (characters) return runToken(input, characters, element.repeats);
  const address = ADDRESSES[name];
  if (address) return shortToken(input, "ip", new RegExp(address, "iy"), ([text]) => parseIp(text));
  switch (name) {
    case "BOOLEAN":
    case "BOOL":
      return shortToken(input, "boolean", /true|false/iy, ([word]) => word.length === 4);
    case "DQS":
      return quotedToken(input, '"');
    case "SQS":
      return quotedToken(input, "'");
    case "STRING":
      return quotedToken(input, `"'`, runToken(input, "[^ \\t-\\r]"));
    case "BOS":
    case "BOF":
      return { type: "string", scan: (start) => (start === 0 ? start : -1) };
    case "EOS":
    case "EOF":
      return { type: "string", scan: (start) => (start === input.text.length ? start : -1) };
    case "CR":
      return runToken(input, "\\r", { min: 1, max: 1 });
    case "EOLWIN":
    case "WINEOL":
      return shortToken(input, "string", /\r\n/y, ([text]) => text);
    case "EOL":
    case "LF":
      return runToken(input, "\\n", element.repeats ?? { min: 1, max: 1 });
    default:
      throw notSupported("matcher", name, span);
  }
}
