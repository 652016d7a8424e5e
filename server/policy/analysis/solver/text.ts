/** Finds a text that fits some patterns and none of some others, or proves that there is none. */
import type { Pattern } from "../../access/grant.js";
import { fits } from "../../access/test.js";
import { type Budget, spend } from "./budget.js";

const BUCKET_NAME = /^[a-z][a-z0-9_-]{2,99}$/;
const BUCKET_CHARACTERS = [..."abcdefghijklmnopqrstuvwxyz0123456789_-"];
const LONGEST_BUCKET_NAME = 100;

/** They make examples that read well, and settle most cases with no search. */
const FILLERS = ["other", "x", ""];

const STAR = 0;
const END = 1;

/** A character, a star or the end of a pattern. */
interface Step {
  takes: string | typeof STAR | typeof END;
  /** The index of its pattern; the wanted ones come first. */
  pattern: number;
}

export function findText(
  wanted: readonly Pattern[],
  unwanted: readonly Pattern[],
  isBucketName: boolean,
  budget: Budget,
): string | undefined {
  const suits = (text: string): boolean => {
    spend(budget, wanted.length + unwanted.length);
    return (
      wanted.every((pattern) => fits(pattern, text)) &&
      !unwanted.some((pattern) => fits(pattern, text)) &&
      (!isBucketName || BUCKET_NAME.test(text))
    );
  };
  const exact = wanted.find((pattern) => pattern.length === 1);
  if (exact) return exact.find(suits);
  if (wanted.some((one) => wanted.some((other) => areDisjoint(one, other)))) return undefined;
  const shapes = wanted.length > 0 ? wanted : [["", ""]];
  const guess = FILLERS.flatMap((filler) => shapes.map((pattern) => filled(pattern, filler))).find(suits);
  if (guess !== undefined) return guess;

  const near = unwanted.filter((one) => !wanted.some((other) => areDisjoint(one, other)));
  const steps = [...wanted, ...near].flatMap(stepsOf);
  spend(budget, 4 * steps.length);
  // What a star takes can be swapped for a character that no pattern has: the wanted ones still fit, and no
  // unwanted one starts to. So that one character stands for all others, unless the alphabet is limited.
  const found = search(steps, wanted.length, [unusedCharacter(steps)], false, budget);
  if (found === undefined || suits(found)) return found;
  return search(steps, wanted.length, BUCKET_CHARACTERS, true, budget);
}

/** True only if no text fits both, as their starts or their ends differ. */
export function areDisjoint(one: Pattern, other: Pattern): boolean {
  if (one.length === 1) return !fits(other, one[0] ?? "");
  if (other.length === 1) return !fits(one, other[0] ?? "");
  const [start, otherStart, end, otherEnd] = [one[0] ?? "", other[0] ?? "", one.at(-1) ?? "", other.at(-1) ?? ""];
  return (
    !(start.startsWith(otherStart) || otherStart.startsWith(start)) ||
    !(end.endsWith(otherEnd) || otherEnd.endsWith(end))
  );
}

function filled(pattern: Pattern, filler: string): string {
  return pattern.reduce((text, run) => text + (filler.length > 1 && /[a-z\d]$/i.test(text) ? "-" : "") + filler + run);
}

function stepsOf(runs: Pattern, pattern: number): Step[] {
  const taken = runs.flatMap((run, index): Step["takes"][] => (index > 0 ? [STAR, ...run] : [...run]));
  return [...taken, END as typeof END].map((takes) => ({ takes, pattern }));
}

function unusedCharacter(steps: readonly Step[]): string {
  const used = new Set(steps.map(({ takes }) => takes));
  let code = 0x20000;
  while (used.has(String.fromCodePoint(code))) code++;
  return BUCKET_CHARACTERS.find((character) => !used.has(character)) ?? String.fromCodePoint(code);
}

/** Runs all the patterns side by side, breadth first. A state is the steps at which they may stand. */
function search(
  steps: readonly Step[],
  wanted: number,
  alphabet: readonly string[],
  isBucketName: boolean,
  budget: Budget,
): string | undefined {
  const isWanted = (place: number): boolean => (steps[place]?.pattern ?? wanted) < wanted;
  const takes = (place: number): Step["takes"] | undefined => steps[place]?.takes;

  function enter(state: number[], place: number): void {
    // Whatever could follow an earlier step of this pattern can follow its star too.
    if (takes(place) === STAR) while (steps[state.at(-1) ?? -1]?.pattern === steps[place]?.pattern) state.pop();
    if ((state.at(-1) ?? -1) < place) state.push(place);
    if (takes(place) === STAR) enter(state, place + 1);
  }

  function isHopeless(state: readonly number[]): boolean {
    const alive = new Set(state.filter(isWanted).map((place) => steps[place]?.pattern));
    const trapped = (place: number): boolean => !isWanted(place) && takes(place) === STAR && takes(place + 1) === END;
    return alive.size < wanted || state.some(trapped);
  }

  const start: number[] = [];
  for (const place of steps.keys()) if (place === 0 || takes(place - 1) === END) enter(start, place);
  const queue = [{ state: start, text: "" }];
  const seen = new Set<string>();
  for (const { state, text } of queue) {
    const ended = state.filter((place) => takes(place) === END);
    if (ended.length === wanted && ended.every(isWanted) && (!isBucketName || text.length >= 3)) return text;
    if (isBucketName && text.length === LONGEST_BUCKET_NAME) continue;
    const asked = state.filter(isWanted).map(takes);
    const characters = isBucketName
      ? alphabet.filter((character) => text !== "" || character >= "a")
      : new Set([...asked.filter((character) => typeof character === "string"), ...alphabet]);
    for (const character of characters) {
      spend(budget, 20 + 4 * state.length);
      const next: number[] = [];
      for (const place of state) {
        if (takes(place) === STAR) enter(next, place);
        else if (takes(place) === character) enter(next, place + 1);
      }
      const key = `${isBucketName ? Math.min(text.length, 2) : 0} ${next}`;
      if (!seen.has(key) && !isHopeless(next)) queue.push({ state: next, text: text + character });
      seen.add(key);
    }
  }
  return undefined;
}
