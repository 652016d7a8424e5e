/**
 * The steps that a pattern compiles to. Each step matches its own part, and then calls the step after it. Whether a
 * step succeeds depends only on its position, so the steps remember where they failed and do not try there again. That
 * keeps `LD 'a' LD 'a' LD 'b'` linear on a long run of `a`, where plain backtracking would be cubic.
 */
import { findText } from "../functions/text-search.js";
import type { PatternInput, Token } from "./input.js";

export interface Step {
  /** Whether the rest of the pattern matches from here. Fields are stored only once it is known that it does. */
  matches(position: number): boolean;
  /** Text that must come first, if there is any. */
  literal?: string;
  /** Nothing from here on is required. */
  isLast?: boolean;
}

/** Stores a field for the text between two positions. */
export type Capture = (start: number, end: number) => void;

export function tokenStep(input: PatternInput, token: Token, next: Step, capture?: Capture): Step {
  let [failedGeneration, failedEnd] = [0, 0];
  return {
    matches(start) {
      input.spend(1);
      const end = token.scan(start);
      if (end < 0 || (end === failedEnd && failedGeneration === input.generation)) return false;
      if (next.matches(end)) {
        capture?.(start, end);
        return true;
      }
      failedGeneration = input.generation;
      failedEnd = end;
      return false;
    },
  };
}

/** For a step that several paths lead to, such as the one after alternatives. */
export function rememberingFailures(input: PatternInput, step: Step): Step {
  const failed = new Set<number>();
  let generation = 0;
  return {
    ...step,
    matches(position) {
      input.spend(1);
      if (generation === input.generation && failed.has(position)) return false;
      if (step.matches(position)) return true;
      if (generation !== input.generation) failed.clear();
      generation = input.generation;
      failed.add(position);
      return false;
    },
  };
}

/** `LD` and `DATA`, which take the shortest text that lets the rest match. In last place, they take all that they can. */
export function wildcardStep(
  input: PatternInput,
  line: Token | undefined,
  { min, max }: { min: number; max: number },
  next: Step,
  capture?: Capture,
): Step {
  // The rest of the pattern is known to fail at every position from `failedFrom` up to, but excluding, `untried`.
  let [generation, failedFrom, untried] = [0, 0, 0];
  const { literal } = next;
  return {
    matches(start) {
      const { text } = input;
      input.spend(1);
      const latest = Math.min(start + max, line ? line.scan(start) : text.length);
      if (start + min > latest) return false;
      const earliest = next.isLast ? latest : start + min;
      if (generation !== input.generation || earliest < failedFrom || earliest > untried) {
        generation = input.generation;
        failedFrom = earliest;
        untried = earliest;
      }
      for (; untried <= latest; untried++) {
        if (literal) {
          const found = findText(text, literal, untried);
          const skipTo = found < 0 ? text.length + 1 : found;
          input.spend(skipTo - untried);
          untried = skipTo;
          if (untried > latest) return false;
        }
        if (next.matches(untried)) {
          capture?.(start, untried);
          return true;
        }
      }
      return false;
    },
  };
}
