/**
 * Finds a string that matches all of some wildcard patterns and none of some others, or proves that there is none.
 *
 * For example, let `a*` and `*b` be required, and `ab` be forbidden:
 *
 * 1. A required pattern with no star would be the only candidate, and two required patterns whose starts or ends
 *    conflict would leave none. Neither shortcut applies here.
 * 2. Guesses fill the stars of one required pattern: "a-other", "otherb", "ax", "xb", "a" and "b". All of them fail.
 * 3. A breadth-first search runs the three patterns together, one character at a time. It tries the characters that a
 *    required pattern expects next, and "c", which stands for every character that no pattern has. It passes over "ab",
 *    where the forbidden pattern matches too, and returns "abb".
 *
 * The search has finitely many states, so running out of them proves that no string exists.
 */

import type { Pattern } from "../../access/grant.js";
import { matchesPattern, matchesPatternIgnoringCase, toAsciiLowerCase } from "../../access/match.js";
import { type Budget, spend } from "./budget.js";

const BUCKET_NAME = /^[a-z][a-z0-9_-]{2,99}$/;
const BUCKET_CHARACTERS = [..."abcdefghijklmnopqrstuvwxyz0123456789_-"];
const MIN_BUCKET_NAME_LENGTH = 3;
const MAX_BUCKET_NAME_LENGTH = 100;

/** What the guesses put in place of each star. These give readable examples, and settle most cases with no search. */
const STAR_FILLERS = ["other", "x", ""];

const STAR = 0;
const END = 1;

/** A character of a pattern, one of its stars, or its end. The tokens of all the patterns are kept in one array. */
interface Token {
  symbol: string | typeof STAR | typeof END;
  /** The index of the token's pattern. The required patterns come before the forbidden ones. */
  pattern: number;
  /** The same letter in the other case, if the token is a letter and its pattern ignores case. */
  otherCase?: string;
}

/**
 * Returns a string that matches every required pattern and no forbidden one, or undefined if there is none. In those
 * patterns that are also in `caseless`, the letters A to Z match in either case.
 */
export function findText(
  required: readonly Pattern[],
  forbidden: readonly Pattern[],
  isBucketName: boolean,
  budget: Budget,
  caseless: ReadonlySet<Pattern> = new Set(),
): string | undefined {
  const matches = (pattern: Pattern, text: string): boolean =>
    caseless.has(pattern) ? matchesPatternIgnoringCase(pattern, text) : matchesPattern(pattern, text);
  const conflict = (one: Pattern, other: Pattern): boolean =>
    caseless.has(one) || caseless.has(other)
      ? areDisjoint(inLowerCase(one), inLowerCase(other))
      : areDisjoint(one, other);
  const isSolution = (text: string): boolean => {
    spend(budget, required.length + forbidden.length);
    return (
      required.every((pattern) => matches(pattern, text)) &&
      !forbidden.some((pattern) => matches(pattern, text)) &&
      (!isBucketName || BUCKET_NAME.test(text))
    );
  };
  const starless = required.find((pattern) => pattern.length === 1 && !caseless.has(pattern));
  if (starless) return starless.find(isSolution);
  if (required.some((one) => required.some((other) => conflict(one, other)))) return undefined;
  const templates = required.length > 0 ? required : [["", ""]];
  const guesses = STAR_FILLERS.flatMap((filler) => templates.map((pattern) => fillStars(pattern, filler)));
  const guess = guesses.find(isSolution);
  if (guess !== undefined) return guess;

  const relevantForbidden = forbidden.filter((one) => !required.some((other) => conflict(one, other)));
  const tokens = [...required, ...relevantForbidden].flatMap((pattern, index) =>
    tokenize(pattern, index, caseless.has(pattern)),
  );
  spend(budget, 4 * tokens.length);
  // In any solution, a character that only stars consume can be replaced by one that occurs in no pattern: the
  // required patterns still match, and no forbidden one starts to. So one unused character can stand for all others.
  const found = searchAutomaton(tokens, required.length, [unusedCharacter(tokens)], false, budget);
  if (found === undefined || isSolution(found)) return found;
  // The result is not a valid bucket name, so search again with the alphabet and the length that such a name must have.
  return searchAutomaton(tokens, required.length, BUCKET_CHARACTERS, true, budget);
}

/** Whether no string matches both patterns, which is the case when their starts or their ends conflict. */
export function areDisjoint(one: Pattern, other: Pattern): boolean {
  if (one.length === 1) return !matchesPattern(other, one[0] ?? "");
  if (other.length === 1) return !matchesPattern(one, other[0] ?? "");
  const start = one[0] ?? "";
  const otherStart = other[0] ?? "";
  if (!start.startsWith(otherStart) && !otherStart.startsWith(start)) return true;
  const end = one.at(-1) ?? "";
  const otherEnd = other.at(-1) ?? "";
  return !end.endsWith(otherEnd) && !otherEnd.endsWith(end);
}

/** Replaces each star with the filler. A hyphen separates two words, so `team*` becomes `team-other`. */
function fillStars(pattern: Pattern, filler: string): string {
  return pattern.reduce((text, run) => {
    const separator = filler.length > 1 && /[a-z\d]$/i.test(text) ? "-" : "";
    return text + separator + filler + run;
  });
}

function inLowerCase(pattern: Pattern): Pattern {
  return pattern.map(toAsciiLowerCase);
}

function tokenize(pattern: Pattern, patternIndex: number, ignoresCase: boolean): Token[] {
  const symbols = pattern.flatMap((run, index): Token["symbol"][] => (index > 0 ? [STAR, ...run] : [...run]));
  symbols.push(END);
  return symbols.map((symbol) => ({
    symbol,
    pattern: patternIndex,
    otherCase: ignoresCase ? inOtherCase(symbol) : undefined,
  }));
}

function inOtherCase(symbol: Token["symbol"]): string | undefined {
  if (typeof symbol !== "string" || !/^[A-Za-z]$/.test(symbol)) return undefined;
  return symbol >= "a" ? symbol.toUpperCase() : symbol.toLowerCase();
}

/** Returns a character that occurs in no pattern, preferring one that a bucket name may contain. */
function unusedCharacter(tokens: readonly Token[]): string {
  const used = new Set(tokens.flatMap(({ symbol, otherCase }) => [symbol, otherCase]));
  let code = 0x20000;
  while (used.has(String.fromCodePoint(code))) code++;
  return BUCKET_CHARACTERS.find((character) => !used.has(character)) ?? String.fromCodePoint(code);
}

/**
 * Runs all the patterns at once as one nondeterministic automaton, and explores its states breadth first. A state is
 * the ascending list of the positions in `tokens` that the patterns can have reached after reading some text.
 */
function searchAutomaton(
  tokens: readonly Token[],
  requiredCount: number,
  alphabet: readonly string[],
  isBucketName: boolean,
  budget: Budget,
): string | undefined {
  const isRequired = (position: number): boolean => (tokens[position]?.pattern ?? requiredCount) < requiredCount;
  const symbolAt = (position: number): Token["symbol"] | undefined => tokens[position]?.symbol;

  function addPosition(state: number[], position: number): void {
    const isStar = symbolAt(position) === STAR;
    // Any text that completes the pattern from an earlier position also completes it from this star, so drop those.
    if (isStar) while (tokens[state.at(-1) ?? -1]?.pattern === tokens[position]?.pattern) state.pop();
    if ((state.at(-1) ?? -1) < position) state.push(position);
    // A star may match nothing, so the position after it is reached too.
    if (isStar) addPosition(state, position + 1);
  }

  /** Whether a required pattern can no longer match, or a forbidden one will match whatever follows. */
  function isDeadEnd(state: readonly number[]): boolean {
    const stillPossible = new Set(state.filter(isRequired).map((position) => tokens[position]?.pattern));
    const isForbiddenFinalStar = (position: number): boolean =>
      !isRequired(position) && symbolAt(position) === STAR && symbolAt(position + 1) === END;
    return stillPossible.size < requiredCount || state.some(isForbiddenFinalStar);
  }

  function nextCharacters(state: readonly number[], text: string): Iterable<string> {
    // A bucket name must start with a letter.
    if (isBucketName) return alphabet.filter((character) => text !== "" || character >= "a");
    const expected = state.filter(isRequired).flatMap((position) => [symbolAt(position), tokens[position]?.otherCase]);
    return new Set([...expected.filter((symbol) => typeof symbol === "string"), ...alphabet]);
  }

  const start: number[] = [];
  for (const position of tokens.keys())
    if (position === 0 || symbolAt(position - 1) === END) addPosition(start, position);
  const queue = [{ state: start, text: "" }];
  const seen = new Set<string>();
  for (const { state, text } of queue) {
    const matched = state.filter((position) => symbolAt(position) === END);
    const isLongEnough = !isBucketName || text.length >= MIN_BUCKET_NAME_LENGTH;
    if (matched.length === requiredCount && matched.every(isRequired) && isLongEnough) return text;
    if (isBucketName && text.length === MAX_BUCKET_NAME_LENGTH) continue;
    for (const character of nextCharacters(state, text)) {
      spend(budget, 20 + 4 * state.length);
      const next: number[] = [];
      for (const position of state) {
        if (symbolAt(position) === STAR) addPosition(next, position);
        else if (symbolAt(position) === character || tokens[position]?.otherCase === character)
          addPosition(next, position + 1);
      }
      // Until a bucket name is long enough, the same state at a greater length counts as a new one.
      const key = `${isBucketName ? Math.min(text.length + 1, MIN_BUCKET_NAME_LENGTH) : 0} ${next}`;
      if (!seen.has(key) && !isDeadEnd(next)) queue.push({ state: next, text: text + character });
      seen.add(key);
    }
  }
  return undefined;
}
