/**
 * Parses JSON request bodies. `JSON.parse` alone would silently round large integers, and would let a small body use
 * a great deal of memory, so the text is scanned first.
 *
 * For example, `[9007199254740993]` has an integer beyond 2^53. It is rewritten to `["<marker>9007199254740993"]`,
 * where the marker is a random UUID, and a reviver turns that string into a bigint. Later validation can then reject
 * the value and name its field. Node 20 needs this detour, because it does not give a reviver the source text.
 */
import { isUtf8 } from "node:buffer";
import { randomUUID } from "node:crypto";
import { badInput, limitExceeded } from "../core/errors.js";

/** This is far above what the limits on records and filters allow, and far below what would overflow the stack. */
const MAX_DEPTH = 512;
/** A parsed object or array takes about 60 bytes of memory, even if its text is only `[]`. */
const MAX_CONTAINERS = 1_000_000;

/** Converting digits to a bigint takes quadratic time, and this many are enough to get the value rejected. */
const MAX_BIGINT_DIGITS = 400;

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const ZERO = 0x30;
const NINE = 0x39;
const OPEN_BRACKET = 0x5b;
const CLOSE_BRACKET = 0x5d;
const OPEN_BRACE = 0x7b;
const CLOSE_BRACE = 0x7d;

/** Decodes a body as UTF-8, and drops a leading byte order mark. */
export function decodeUtf8(body: Buffer): string {
  if (!isUtf8(body)) throw badInput("The body is not valid UTF-8.");
  return body.toString().replace(/^\ufeff/, "");
}

/** Works like `JSON.parse`, but limits nesting and size, and returns a bigint for each integer beyond 2^53. */
export function parseJson(body: Buffer): unknown {
  return parseJsonText(decodeUtf8(body));
}

export interface JsonOptions {
  /** If true, an integer beyond 2^53 becomes a string of its digits. */
  largeIntegersAsText?: boolean;
  /** The number of objects and arrays so far. The lines of one body share it, so that the limit holds for them all. */
  count?: { containers: number };
}

export function parseJsonText(
  text: string,
  { largeIntegersAsText, count = { containers: 0 } }: JsonOptions = {},
): unknown {
  const unsafeIntegers = checkLimitsAndFindUnsafeIntegers(text, count);
  try {
    if (unsafeIntegers.length === 0) return JSON.parse(text);
    const marker = randomUUID();
    let marked = "";
    let copied = 0;
    for (const [start, end] of unsafeIntegers) {
      marked += `${text.slice(copied, start)}"${marker}${text.slice(start, end).split(".")[0]}"`;
      copied = end;
    }
    return JSON.parse(marked + text.slice(copied), (key, value: unknown) => {
      // A number in the place of a key is invalid JSON, and the rewriting must not make it valid.
      if (key.startsWith(marker)) throw new SyntaxError("A key is not a string");
      if (typeof value !== "string" || !value.startsWith(marker)) return value;
      const digits = value.slice(marker.length);
      return largeIntegersAsText ? digits : BigInt(digits.slice(0, MAX_BIGINT_DIGITS));
    });
  } catch (error) {
    // V8's message quotes the text, which must not reach a log or the audit trail.
    const position = /at position (\d+)/.exec(String(error))?.[1];
    // A position in the rewritten text would not match the body that was sent.
    const where = position && unsafeIntegers.length === 0 ? ` at position ${position}` : "";
    throw badInput(`The body is not valid JSON${where}.`);
  }
}

/** Throws if the text has too much nesting or too many containers. Returns the ranges of the integers beyond 2^53. */
function checkLimitsAndFindUnsafeIntegers(text: string, count: { containers: number }): [start: number, end: number][] {
  const unsafeIntegers: [number, number][] = [];
  const number = /\d+(\.\d+)?([eE][+-]?\d+)?/y;
  let depth = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === QUOTE) {
      index = endOfString(text, index);
    } else if (code >= ZERO && code <= NINE) {
      number.lastIndex = index;
      number.test(text);
      const end = number.lastIndex;
      if (end - index > 15 && isUnsafeInteger(text.slice(index, end)))
        unsafeIntegers.push([text[index - 1] === "-" ? index - 1 : index, end]);
      index = end - 1;
    } else if (code === OPEN_BRACE || code === OPEN_BRACKET) {
      if (++depth > MAX_DEPTH) throw limitExceeded("jsonDepth", MAX_DEPTH, "The body is nested too deeply");
      if (++count.containers > MAX_CONTAINERS)
        throw limitExceeded("jsonContainers", MAX_CONTAINERS, "The body has too many objects and arrays");
    } else if (code === CLOSE_BRACE || code === CLOSE_BRACKET) {
      depth--;
    }
  }
  return unsafeIntegers;
}

function isUnsafeInteger(literal: string): boolean {
  return /^[1-9]\d*(\.\d+)?$/.test(literal) && Number(literal) > Number.MAX_SAFE_INTEGER;
}

/** Returns the index of the closing quote, which is the first quote after an even number of backslashes. */
function endOfString(text: string, start: number): number {
  for (let end = text.indexOf('"', start + 1); end >= 0; end = text.indexOf('"', end + 1)) {
    let before = end - 1;
    while (text.charCodeAt(before) === BACKSLASH) before--;
    if ((end - before) % 2 === 1) return end;
  }
  return text.length;
}
