import { isUtf8 } from "node:buffer";
import { randomUUID } from "node:crypto";
import { badInput, limitExceeded } from "../core/errors.js";

/** Far above what the limits on records and filters allow, and far below what would overflow the stack. */
const MAX_DEPTH = 512;
/** Parsed, each takes some 60 bytes of memory, however few it takes in the text. */
const MAX_CONTAINERS = 1_000_000;

const [QUOTE, BACKSLASH, ZERO, NINE] = [0x22, 0x5c, 0x30, 0x39];

export function decodeUtf8(body: Buffer): string {
  if (!isUtf8(body)) throw badInput("The body is not valid UTF-8.");
  return body.toString().replace(/^\ufeff/, "");
}

/** Like `JSON.parse`, but within limits, and with a bigint for each integer that a number would round. */
export function parseJson(body: Buffer): unknown {
  const text = decodeUtf8(body);
  const unsafe = scan(text);
  try {
    if (unsafe.length === 0) return JSON.parse(text);
    // Node 20 does not show a reviver the source text, so such integers pass through the parser as marked strings.
    const mark = randomUUID();
    let marked = "";
    let copied = 0;
    for (const [start, end] of unsafe) {
      marked += `${text.slice(copied, start)}"${mark}${text.slice(start, end).split(".")[0]}"`;
      copied = end;
    }
    return JSON.parse(marked + text.slice(copied), (key, value: unknown) => {
      if (key.startsWith(mark)) throw new SyntaxError("A key is not a string");
      // Reading a huge one takes quadratic time, and its first digits are enough to have it refused.
      return typeof value === "string" && value.startsWith(mark)
        ? BigInt(value.slice(mark.length, mark.length + 400))
        : value;
    });
  } catch (error) {
    // V8's message quotes the text, which must not reach a log or the audit trail.
    const position = /at position (\d+)/.exec(String(error))?.[1];
    throw badInput(`The body is not valid JSON${position && unsafe.length === 0 ? ` at position ${position}` : ""}.`);
  }
}

/** Checks the limits, and finds the integers past 2^53. */
function scan(text: string): [start: number, end: number][] {
  const unsafe: [number, number][] = [];
  const number = /\d+(\.\d+)?([eE][+-]?\d+)?/y;
  let depth = 0;
  let containers = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === QUOTE) {
      index = endOfString(text, index);
    } else if (code >= ZERO && code <= NINE) {
      number.lastIndex = index;
      number.test(text);
      const end = number.lastIndex;
      if (end - index > 15 && isUnsafe(text.slice(index, end)))
        unsafe.push([text[index - 1] === "-" ? index - 1 : index, end]);
      index = end - 1;
    } else if (code === 0x7b || code === 0x5b) {
      if (++depth > MAX_DEPTH) throw limitExceeded("jsonDepth", MAX_DEPTH, "The body is nested too deeply");
      if (++containers > MAX_CONTAINERS)
        throw limitExceeded("jsonContainers", MAX_CONTAINERS, "The body has too many objects and arrays");
    } else if (code === 0x7d || code === 0x5d) {
      depth--;
    }
  }
  return unsafe;
}

function isUnsafe(literal: string): boolean {
  return /^[1-9]\d*(\.\d+)?$/.test(literal) && Number(literal) > Number.MAX_SAFE_INTEGER;
}

function endOfString(text: string, start: number): number {
  for (let end = text.indexOf('"', start + 1); end >= 0; end = text.indexOf('"', end + 1)) {
    let before = end - 1;
    while (text.charCodeAt(before) === BACKSLASH) before--;
    if ((end - before) % 2 === 1) return end;
  }
  return text.length;
}
