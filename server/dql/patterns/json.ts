/** Reads a JSON value from the middle of a text. Unlike JSON.parse, it finds the end, and keeps 64-bit integers exact. */
import { longOrNull, type Value } from "../values/value.js";
import type { PatternInput } from "./input.js";
import { resolveEscapes } from "./syntax.js";

const MAX_DEPTH = 32;
const BARE_WORD = /[^\s,:[\]{}"']*/y;
const NUMBER = /^-?(?:0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;
const BACKSLASH = 92;

/** Returns the position after the quote that closes the one at `start`, or -1. */
export function quotedEnd(input: PatternInput, start: number): number {
  const { text } = input;
  const quote = text.charCodeAt(start);
  let index = start + 1;
  while (index < text.length && text.charCodeAt(index) !== quote) index += text.charCodeAt(index) === BACKSLASH ? 2 : 1;
  input.spend(index - start);
  return index < text.length ? index + 1 : -1;
}

export class JsonReader {
  #position = 0;

  /** A reader that is not strict also takes single quotes, and names and strings without quotes. */
  constructor(
    readonly input: PatternInput,
    readonly isStrict: boolean,
  ) {}

  read(start: number): { end: number; value: Value } | undefined {
    this.#position = start;
    const value = this.#value(0);
    this.input.spend(this.#position - start);
    return value === undefined ? undefined : { end: this.#position, value };
  }

  #peek(): string {
    const { text } = this.input;
    while (text.charCodeAt(this.#position) <= 32) this.#position++;
    return text.charAt(this.#position);
  }

  #take(character: string): boolean {
    if (this.#peek() !== character) return false;
    this.#position++;
    return true;
  }

  #value(depth: number): Value | undefined {
    if (depth > MAX_DEPTH) return undefined;
    if (this.#take("{")) return this.#object(depth);
    if (this.#take("[")) return this.#array(depth);
    const start = this.#position;
    const first = this.#peek();
    if (first === '"' || (first === "'" && !this.isStrict)) {
      const end = quotedEnd(this.input, start);
      if (end < 0) return undefined;
      this.#position = end;
      return resolveEscapes(this.input.text.slice(start + 1, end - 1));
    }
    BARE_WORD.lastIndex = start;
    const word = BARE_WORD.exec(this.input.text)?.[0] ?? "";
    this.#position += word.length;
    if (word === "null") return null;
    if (word === "true" || word === "false") return word === "true";
    const number = NUMBER.exec(word);
    if (!number) return this.isStrict || word === "" ? undefined : word;
    return number[1] || number[2] || word.length > 20 ? Number(word) : (longOrNull(BigInt(word)) ?? Number(word));
  }

  #object(depth: number): Value | undefined {
    const members = new Map<string, Value>();
    if (this.#take("}")) return members;
    do {
      const name = this.#value(depth + 1);
      const value = typeof name === "string" && this.#take(":") ? this.#value(depth + 1) : undefined;
      if (value === undefined) return undefined;
      members.set(name as string, value);
    } while (this.#take(","));
    return this.#take("}") ? members : undefined;
  }

  #array(depth: number): Value | undefined {
    const elements: Value[] = [];
    if (this.#take("]")) return elements;
    do {
      const value = this.#value(depth + 1);
      if (value === undefined) return undefined;
      elements.push(value);
    } while (this.#take(","));
    return this.#take("]") ? elements : undefined;
  }
}
