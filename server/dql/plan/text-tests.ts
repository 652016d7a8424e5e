/**
 * Writes DQL's tests of text as regular expressions for the store. For example, `matchesPhrase(content, "no*d")` becomes
 * the following, in which W stands for the ranges of all letters, digits and the underscore:
 *
 *   (?:^|[^W])[nN][oO][W]*[dD](?:$|[^W])
 *
 * The databases know other versions of Unicode than JavaScript does, or depend on a locale. So each class and each case
 * of a letter is spelled out from JavaScript's tables. A function returns undefined if it cannot be exact.
 */
import type { RegexTest } from "../../query/regex-test.js";

/** These bound the work of compiling an expression, in which each wildcard repeats a class of several kilobytes. */
const MAX_TEXT_LENGTH = 256;
const MAX_WILDCARDS = 4;
const MAX_PATTERNS = 20;

/** The only letter whose lower case is two characters: an `i`, and a combining dot, which is not part of a word. */
const DOTTED_I = "İ";
/** The lower case of a sigma depends on its neighbours, and the combining dot can be half of a letter. */
const UNTRANSLATABLE = /\u0307|[σς\0\p{Cs}\u{10000}-\u{10ffff}]/u;

/** Each function's tables take a few milliseconds to compute, so they are computed on first use. */
function once<T>(compute: () => T): () => T {
  let value: T | undefined;
  return () => (value ??= compute());
}

/** The ranges of letters and digits, as the inside of a character class. It leaves out the dotted I. */
const letterAndDigitRanges = once(() => {
  let ranges = "";
  // The planes above the first four hold no letters.
  for (let start = 0; start < 0x40000; start += 0x800) {
    if (start === 0xd800) continue;
    const block = String.fromCodePoint(...Array.from({ length: 0x800 }, (_, offset) => start + offset));
    for (const [run] of block.replace(DOTTED_I, " ").matchAll(/[\p{L}\p{N}]+/gu))
      ranges += run.replace(/^(.).+(.)$/u, "$1-$2");
  }
  return ranges;
});

/** For each lower-case character, the other characters that turn into it. */
const upperCaseForms = once(() => {
  const forms = new Map<string, string>();
  for (let code = 0; code <= 0xffff; code++) {
    const char = String.fromCharCode(code);
    const lower = char.toLowerCase();
    if (lower !== char) forms.set(lower, (forms.get(lower) ?? "") + char);
  }
  return forms;
});

function literal(text: string): string {
  return text.replace(/[\\^$.|?*+()[\]{}]/g, "\\$&");
}

/** Matches the texts whose lower case is this one, except those with a dotted I. */
function inAnyCase(lowerText: string): string {
  return Array.from(lowerText, (char) => {
    const forms = upperCaseForms().get(char);
    return forms ? `[${char}${forms}]` : literal(char);
  }).join("");
}

/** Like `inAnyCase`, for a text that ends a match, followed by `after`. Its last letter can be half of a dotted I. */
function endingInAnyCase(lowerText: string, after: string): string {
  if (!lowerText.endsWith("i")) return inAnyCase(lowerText) + after;
  return `${inAnyCase(lowerText.slice(0, -1))}(?:[iI]${after}|${DOTTED_I})`;
}

/** The kelvin sign and the dotted I turn into ASCII letters, so a match need not contain a `k` or a final `i`. */
function requiredTextOf(pieces: readonly string[]): string {
  return pieces
    .flatMap((piece) => piece.split(/[^ -~]|["\\kK]|[iI]$/))
    .reduce((longest, part) => (part.length > longest.length ? part : longest), "");
}

function isTranslatable(text: string): boolean {
  return text.length <= MAX_TEXT_LENGTH && !UNTRANSLATABLE.test(text);
}

function regexTest(source: string, depth: RegexTest["depth"], pieces: readonly string[]): RegexTest {
  return { kind: "regex", source, depth, requiredText: requiredTextOf(pieces) };
}

/** `contains`, `startsWith` or `endsWith` with `caseSensitive: false`. */
export function partTest(name: string, part: string): RegexTest | undefined {
  const text = part.toLowerCase();
  if (!isTranslatable(text)) return undefined;
  const source =
    name === "endsWith" ? `${inAnyCase(text)}$` : (name === "startsWith" ? "^" : "") + endingInAnyCase(text, "");
  return regexTest(source, "value", [text]);
}

/** `matchesValue` when it ignores case, which it does for ASCII letters only. */
export function valueTest(patterns: readonly string[]): RegexTest | undefined {
  const split = patterns.map((pattern) => pattern.split("*"));
  if (patterns.length === 0 || patterns.length > MAX_PATTERNS || !patterns.every(isTranslatable)) return undefined;
  if (split.some((pieces) => pieces.length > MAX_WILDCARDS + 1)) return undefined;
  const inAsciiCases = (piece: string): string =>
    literal(piece).replace(/[a-z]/gi, (letter) => `[${letter.toLowerCase()}${letter.toUpperCase()}]`);
  const alternatives = split.map((pieces) => pieces.map(inAsciiCases).join(".*"));
  return regexTest(`^(?:${alternatives.join("|")})$`, "elements", split.length === 1 ? split.flat() : []);
}

export function phraseTest(phrase: string, caseSensitive: boolean): RegexTest | undefined {
  return wordsTest(caseSensitive ? phrase : phrase.toLowerCase(), "_", caseSensitive, "elements");
}

/** The operator `~`, and a term of `search`. */
export function termTest(term: string): RegexTest | undefined {
  const text = term.toLowerCase();
  const test = wordsTest(text, "", false, "nested");
  if (!test || !/^-?\d/.test(text) || String(Number(text)) !== text) return test;
  // The term also matches the number that prints like it. The store compares only some numbers as JavaScript does.
  return /^-?[\d.]{1,15}$/.test(text) ? { ...test, number: Number(text) } : undefined;
}

/** Looks for a text that starts and ends at the edges of words, which consist of letters, digits and `others`. */
function wordsTest(
  text: string,
  others: "_" | "",
  caseSensitive: boolean,
  depth: RegexTest["depth"],
): RegexTest | undefined {
  const pieces = text.split("*").filter((piece) => piece !== "");
  if (!isTranslatable(text) || pieces.length > MAX_WILDCARDS + 1) return undefined;
  const isWord = (char = ""): boolean => /[\p{L}\p{N}]/u.test(char) || (char !== "" && char === others);
  const sourceFor = (lettersAndDigits: string): string => {
    const wordCharacters = lettersAndDigits + others;
    // In lower case, a dotted I continues the word before it, and ends that word.
    const inside = wordCharacters + (caseSensitive ? DOTTED_I : "");
    const before = isWord(text[0]) ? `(?:^|[^${inside}])` : "";
    const after = isWord(text.at(-1)) ? `(?:$|[^${wordCharacters}${DOTTED_I}])` : "";
    const parts = pieces.map((piece, index) => {
      const isLast = index === pieces.length - 1;
      if (caseSensitive) return literal(piece) + (isLast ? after : "");
      return isLast ? endingInAnyCase(piece, after) : inAnyCase(piece);
    });
    return before + parts.join(`[${inside}]*`);
  };
  return { ...regexTest(sourceFor(letterAndDigitRanges()), depth, pieces), asciiSource: sourceFor("0-9A-Za-z") };
}
