import { type Budget, withinBudget } from "../solver/budget.js";
import { createSolver } from "../solver/solve.js";
import { confirmGain, type DiffExample } from "./example.js";
import { findGains } from "./gains.js";
import type { SubjectAssumptions, Side } from "./search.js";

export type DiffVerdict = "equal" | "narrower" | "wider" | "incomparable" | "unknown";

export interface AccessComparison {
  verdict: DiffVerdict;
  gained: DiffExample[];
  lost: DiffExample[];
}

/** Two sides with every value filled, and what filling them took. */
export interface ComparisonInput {
  before: Side;
  after: Side;
  assumptions: SubjectAssumptions;
  sampleValues?: Pick<DiffExample, "parameters" | "subject">;
}

interface SearchResult {
  examples: DiffExample[];
  /** There is certainly no example. */
  provedNone: boolean;
}

/**
 * `general` may have unfilled values, and then it can only prove that nothing is gained or lost. Examples come from
 * `samples`, which fill them. If it proves nothing and no sample shows a difference, the verdict is `unknown`.
 */
export function compareAccess(
  general: ComparisonInput,
  samples: (() => Iterable<ComparisonInput>) | undefined,
  now: number,
  steps: number,
): AccessComparison {
  function oneWay(orient: (instance: ComparisonInput) => [Side, Side]): SearchResult {
    const budget = { steps };
    const found = findExamples(general, orient(general), now, budget, samples !== undefined);
    if (!samples || found.provedNone) return found;
    // The first samples are the plainest, so an example that depends on another policy waits for a better one.
    let examples: DiffExample[] = [];
    for (const sample of samples()) {
      const shown = findExamples(sample, orient(sample), now, budget, false).examples;
      if (shown.some(({ needs }) => !needs)) return { examples: shown, provedNone: false };
      if (examples.length === 0) examples = shown;
      if (budget.steps < 0) break;
    }
    return { examples, provedNone: false };
  }
  const gained = oneWay(({ before, after }) => [before, after]);
  const lost = oneWay(({ before, after }) => [after, before]);
  const open = [gained, lost].some(({ examples, provedNone: none }) => examples.length === 0 && !none);
  return { verdict: diffVerdict(gained.examples, lost.examples, open), gained: gained.examples, lost: lost.examples };
}

/** `open` says that more may be gained or lost than the examples show. */
export function diffVerdict(gained: readonly DiffExample[], lost: readonly DiffExample[], open: boolean): DiffVerdict {
  if (gained.length > 0 && lost.length > 0) return "incomparable";
  if (open) return "unknown";
  return gained.length > 0 ? "wider" : lost.length > 0 ? "narrower" : "equal";
}

function findExamples(instance: ComparisonInput, [from, to]: [Side, Side], now: number, budget: Budget, proofOnly: boolean): SearchResult {
  const { assumptions: setting, sampleValues: assumed } = instance;
  const examples: DiffExample[] = [];
  const none = withinBudget(() => {
    let nothing = true;
    for (const gain of findGains(from, to, setting, createSolver(now, budget))) {
      nothing = false;
      if (proofOnly) break;
      const example = confirmGain(gain, from, to, setting, now);
      const subject = { ...assumed?.subject, ...example?.subject };
      if (example)
        examples.push({ ...example, ...assumed, subject: Object.keys(subject).length > 0 ? subject : undefined });
    }
    return nothing;
  });
  return { examples: examples.sort((a, b) => Number(!!a.needs) - Number(!!b.needs)), provedNone: none ?? false };
}
