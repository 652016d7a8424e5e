import { DqlError } from "../errors.js";
import type { TypeName, Value } from "../values/value.js";

/** A match may take this many steps for each matcher and each character. */
const STEPS_PER_CHARACTER = 64;
/** No text may take more steps than this, because nothing else runs during a match. */
const MAX_STEPS = 20_000_000;

/** The text that a pattern is matching, and the work that has been spent on it. */
export class PatternInput {
  text = "";
  /** Changes with each text, so that a matcher can tell whether what it remembers is still true. */
  generation = 0;
  steps = 0;
  #maxSteps = 0;

  start(text: string, matcherCount: number): void {
    this.text = text;
    this.generation++;
    this.steps = 0;
    this.#maxSteps = Math.min(MAX_STEPS, STEPS_PER_CHARACTER * matcherCount * (text.length + 64));
  }

  spend(steps: number): void {
    this.steps += steps;
    if (this.steps <= this.#maxSteps) return;
    throw new DqlError(
      "LIMIT_EXCEEDED",
      `The pattern needs more than ${this.#maxSteps} steps for a text of ${this.text.length} characters. Put literal text after each LD and DATA.`,
      undefined,
      { limit: "patternSteps", max: this.#maxSteps },
    );
  }
}

/** A matcher that has at most one way to match at a position. */
export interface Token {
  type?: TypeName;
  /** Returns where the match that begins at `start` ends, or -1. */
  scan(start: number): number;
  /** The value of the last match. Without this method, the value is the matched text. */
  value?(start: number, end: number): Value;
}

/** Makes a token from a function that gives the end and the value of a match at once. */
export function valueToken(
  type: TypeName | undefined,
  read: (start: number) => { end: number; value: Value } | undefined,
): Token {
  let value: Value = null;
  return {
    type,
    scan(start) {
      const match = read(start);
      value = match?.value ?? null;
      return match?.end ?? -1;
    },
    value: () => value,
  };
}

/** Makes a token from a sticky regular expression whose matches are short. If `convert` gives null, it does not match. */
export function shortToken(
  input: PatternInput,
  type: TypeName,
  pattern: RegExp,
  convert: (match: RegExpExecArray) => Value,
): Token {
  return valueToken(type, (start) => {
    pattern.lastIndex = start;
    const match = pattern.exec(input.text);
    const value = match && convert(match);
    return match && value !== null ? { end: start + match[0].length, value } : undefined;
  });
}
