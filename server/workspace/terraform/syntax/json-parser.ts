/**
 * Parses JSON into an HCL expression that gives the same value. `JSON.parse` will not do, because every string must
 * remember where it was written.
 */
import { matchAt } from "../../../policy/syntax/lexer-state.js";
import { Text } from "../values/text.js";
import type { Expression } from "./ast.js";
import { Scanner } from "./scanner.js";

const WHITE_SPACE = /[ \t\r\n]*/y;
const NUMBER_OR_KEYWORD = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null/y;
// biome-ignore lint/suspicious/noControlCharactersInRegex: JSON forbids these characters in a string.
const PLAIN_CHARACTERS = /[^"\\\u0000-\u001f]*/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;

/** Throws an HclSyntaxError if the text is not valid JSON. */
export function parseJson(source: Text): Expression {
  const scanner = new Scanner(source);
  const value = parseValue(scanner);
  return nextCharacter(scanner) === "" ? value : scanner.fail("Expected the end of the JSON text here.");
}

function nextCharacter(scanner: Scanner): string {
  scanner.offset += matchAt(WHITE_SPACE, scanner.text, scanner.offset)?.[0].length ?? 0;
  return scanner.text.charAt(scanner.offset);
}

function skip(scanner: Scanner, char: string): void {
  if (nextCharacter(scanner) !== char) scanner.fail(`Expected ${char === '"' ? "a string" : `"${char}"`} here.`);
  scanner.offset++;
}

function parseValue(scanner: Scanner): Expression {
  const char = nextCharacter(scanner);
  const start = scanner.offset;
  if (char === '"') return parseString(scanner);
  if (char === "[")
    return { kind: "tuple", items: parseItems(scanner, "]", () => parseValue(scanner)), span: scanner.spanFrom(start) };
  if (char === "{") {
    const items = parseItems(scanner, "}", () => {
      const key = parseString(scanner);
      skip(scanner, ":");
      return { key, value: parseValue(scanner) };
    });
    return { kind: "object", items, span: scanner.spanFrom(start) };
  }
  const word = matchAt(NUMBER_OR_KEYWORD, scanner.text, start)?.[0] ?? scanner.fail("Expected a JSON value here.");
  scanner.offset += word.length;
  const span = scanner.spanFrom(start);
  return /^[tfn]/.test(word)
    ? { kind: "literal", value: JSON.parse(word), span }
    : { kind: "number", digits: word, span };
}

function parseItems<Item>(scanner: Scanner, closer: string, parseItem: () => Item): Item[] {
  const items: Item[] = [];
  scanner.offset++;
  while (nextCharacter(scanner) !== closer) {
    if (items.length > 0) skip(scanner, ",");
    items.push(scanner.nested(true, parseItem));
  }
  scanner.offset++;
  return items;
}

function parseString(scanner: Scanner): Expression {
  const { source, text } = scanner;
  skip(scanner, '"');
  const start = scanner.offset - 1;
  const pieces: Text[] = [];
  for (;;) {
    const end = scanner.offset + (matchAt(PLAIN_CHARACTERS, text, scanner.offset)?.[0].length ?? 0);
    pieces.push(source.slice(scanner.offset, end));
    scanner.offset = end + 1;
    if (text[end] === '"') return { kind: "literal", value: Text.concat(pieces), span: scanner.spanFrom(start) };
    const written = matchAt(ESCAPE, text, end)?.[0] ?? scanner.fail("This is not valid in a JSON string.", end);
    scanner.offset = end + written.length;
    pieces.push(source.slice(end, scanner.offset).rewrite(JSON.parse(`"${written}"`)));
  }
}
