/** Searches in text. Each takes time linear in the text, however the text and the pattern repeat themselves. */
import { invalidArgument } from "./parameters.js";

const MAX_WILDCARDS = 64;
/** A search may compare this many characters again at each position. */
const SHORT_TEXT_LENGTH = 128;

/** Returns the first position, at or after `from`, at which `part` occurs and which `accept` approves, or -1. */
export function findText(text: string, part: string, from = 0, accept?: (index: number) => boolean): number {
  if (part.length > text.length - from) return -1;
  if (part.length > SHORT_TEXT_LENGTH) return findLongText(text, part, from, accept);
  for (let index = text.indexOf(part, from); index >= 0; index = text.indexOf(part, index + 1)) {
    if (!accept || accept(index)) return index;
    if (index === text.length) break;
  }
  return -1;
}

/** The Knuth-Morris-Pratt search. The built-in search can take quadratic time for a long `part`. */
function findLongText(text: string, part: string, from: number, accept?: (index: number) => boolean): number {
  const fallback = new Int32Array(part.length + 1);
  const advance = (matched: number, code: number): number => {
    let length = matched;
    while (length > 0 && part.charCodeAt(length) !== code) length = fallback[length] as number;
    return part.charCodeAt(length) === code ? length + 1 : 0;
  };
  for (let index = 1; index < part.length; index++)
    fallback[index + 1] = advance(fallback[index] as number, part.charCodeAt(index));
  for (let index = from, matched = 0; index < text.length; index++) {
    matched = advance(matched, text.charCodeAt(index));
    if (matched === part.length && (!accept || accept(index + 1 - matched))) return index + 1 - matched;
  }
  return -1;
}

/** Splits at each occurrence of the separator, or into characters if the separator is empty. */
export function splitText(text: string, separator: string): string[] {
  if (separator === "") return [...text];
  const parts: string[] = [];
  let start = 0;
  for (let index = findText(text, separator); index >= 0; index = findText(text, separator, start)) {
    parts.push(text.slice(start, index));
    start = index + separator.length;
  }
  parts.push(text.slice(start));
  return parts;
}

export type TextTest = (text: string) => boolean;

function splitAtWildcards(pattern: string, wildcard: string): string[] {
  const pieces = pattern.split(wildcard);
  if (pieces.length > MAX_WILDCARDS + 1)
    throw invalidArgument(`A pattern may have at most ${MAX_WILDCARDS} wildcards.`);
  return pieces;
}

/** Tests a whole text against a pattern in which the wildcard stands for any run of characters. */
export function wildcardTest(pattern: string, wildcard: string): TextTest {
  const [first = "", ...middle] = splitAtWildcards(pattern, wildcard);
  const last = middle.pop();
  if (last === undefined) return (text) => text === first;
  return (text) => {
    if (!text.startsWith(first) || !text.endsWith(last)) return false;
    let position = first.length;
    for (const piece of middle) {
      const index = findText(text, piece, position);
      if (index < 0) return false;
      position = index + piece.length;
    }
    return position <= text.length - last.length;
  };
}

/** Tests a whole text against a pattern in which `%` stands for any run of characters, and `_` for one. */
export function likeTest(pattern: string): TextTest {
  if (!pattern.includes("_")) return wildcardTest(pattern, "%");
  const pieces = splitAtWildcards(pattern, "%");
  if (pieces.some((piece) => piece.length > SHORT_TEXT_LENGTH))
    throw invalidArgument(
      `A pattern with \`_\` may have at most ${SHORT_TEXT_LENGTH} characters in a row without \`%\`.`,
    );
  const searches = pieces.map((piece, index) => {
    const source = piece.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&").replaceAll("_", ".");
    return new RegExp(index === pieces.length - 1 ? `${source}$` : source, index === 0 ? "suy" : "sug");
  });
  return (text) => {
    let position = 0;
    return searches.every((search) => {
      search.lastIndex = position;
      const found = search.test(text);
      position = search.lastIndex;
      return found;
    });
  };
}

const WORD_CHARACTER = /[\p{L}\p{N}_]/uy;

function isWordAt(text: string, index: number): boolean {
  WORD_CHARACTER.lastIndex = index;
  return index >= 0 && WORD_CHARACTER.test(text);
}

/** Looks for a phrase that starts and ends at word boundaries. A `*` stands for any run of characters within a word. */
export function phraseTest(phrase: string): TextTest {
  const pieces = splitAtWildcards(phrase, "*");
  const startsWithWord = isWordAt(phrase, 0);
  const endsWithWord = isWordAt(phrase, phrase.length - 1);
  const canStart = (text: string, index: number): boolean => !startsWithWord || !isWordAt(text, index - 1);
  const canEnd = (text: string, index: number): boolean => !endsWithWord || !isWordAt(text, index);
  const [first = "", ...rest] = pieces.filter((piece) => piece !== "");
  const last = rest.pop();
  if (last === undefined)
    return (text) => findText(text, first, 0, (at) => canStart(text, at) && canEnd(text, at + first.length)) >= 0;
  return (text) => {
    if (findText(text, first) < 0) return false;
    let canContinue = (index: number): boolean => canStart(text, index);
    for (const piece of [first, ...rest]) {
      // Marks where the next piece can start: after this piece, and up to the end of that word.
      const reached = new Uint8Array(text.length + 1);
      findText(text, piece, 0, (at) => {
        if (!canContinue(at)) return false;
        for (let index = at + piece.length; !reached[index]; index++) {
          reached[index] = 1;
          if (!isWordAt(text, index)) break;
        }
        return false;
      });
      canContinue = (index) => reached[index] === 1;
    }
    return findText(text, last, 0, (at) => canContinue(at) && canEnd(text, at + last.length)) >= 0;
  };
}
