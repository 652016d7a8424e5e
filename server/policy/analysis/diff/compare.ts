import { type Budget, withinBudget } from "../solver/budget.js";
import { solver } from "../solver/solve.js";
import { confirmed, type Example } from "./example.js";
import { gains } from "./gains.js";
import type { Setting, Side } from "./search.js";

export type Verdict = "equal" | "narrower" | "wider" | "incomparable" | "unknown";

export interface Comparison {
  verdict: Verdict;
  gained: Example[];
  lost: Example[];
}

/** Two sides with every value filled, and what filling them took. */
export interface Instance {
  before: Side;
  after: Side;
  setting: Setting;
  assumed?: Pick<Example, "parameters" | "subject">;
}

interface Found {
  examples: Example[];
  /** There is certainly no example. */
  none: boolean;
}

/**
 * `general` may have unfilled values, and then it can only prove that nothing is gained or lost. Examples come from
 * `samples`, which fill them. If it proves nothing and no sample shows a difference, the verdict is `unknown`.
 */
export function compare(
  general: Instance,
  samples: (() => Iterable<Instance>) | undefined,
  now: number,
  steps: number,
): Comparison {
  function oneWay(orient: (instance: Instance) => [Side, Side]): Found {
    const budget = { steps };
    const found = search(general, orient(general), now, budget, samples !== undefined);
    if (!samples || found.none) return found;
    // The first samples are the plainest, so an example that depends on another policy waits for a better one.
    let examples: Example[] = [];
    for (const sample of samples()) {
      const shown = search(sample, orient(sample), now, budget, false).examples;
      if (shown.some(({ needs }) => !needs)) return { examples: shown, none: false };
      if (examples.length === 0) examples = shown;
      if (budget.steps < 0) break;
    }
    return { examples, none: false };
  }
  const gained = oneWay(({ before, after }) => [before, after]);
  const lost = oneWay(({ before, after }) => [after, before]);
  const open = [gained, lost].some(({ examples, none }) => examples.length === 0 && !none);
  return { verdict: verdictOf(gained.examples, lost.examples, open), gained: gained.examples, lost: lost.examples };
}

/** `open` says that more may be gained or lost than the examples show. */
export function verdictOf(gained: readonly Example[], lost: readonly Example[], open: boolean): Verdict {
  if (gained.length > 0 && lost.length > 0) return "incomparable";
  if (open) return "unknown";
  return gained.length > 0 ? "wider" : lost.length > 0 ? "narrower" : "equal";
}

function search(instance: Instance, [from, to]: [Side, Side], now: number, budget: Budget, proofOnly: boolean): Found {
  const { setting, assumed } = instance;
  const examples: Example[] = [];
  const none = withinBudget(() => {
    let nothing = true;
    for (const gain of gains(from, to, setting, solver(now, budget))) {
      nothing = false;
      if (proofOnly) break;
      const example = confirmed(gain, from, to, setting, now);
      const subject = { ...assumed?.subject, ...example?.subject };
      if (example)
        examples.push({ ...example, ...assumed, subject: Object.keys(subject).length > 0 ? subject : undefined });
    }
    return nothing;
  });
  return { examples: examples.sort((a, b) => Number(!!a.needs) - Number(!!b.needs)), none: none ?? false };
}
