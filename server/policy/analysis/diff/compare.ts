/** Compares one subject's access before and after a change, and gives the verdict. diff.ts has a worked example. */

import { type Assumption, decisiveAssumptions, type WithAssumptions } from "../assumptions.js";
import { candidateAssumptions, underOtherReading } from "../other-reading.js";
import { type Budget, withinBudget } from "../solver/budget.js";
import { createSolver } from "../solver/solve.js";
import { confirmGain, type DiffExample } from "./example.js";
import { findGains } from "./gains.js";
import type { Side, SubjectAssumptions } from "./search.js";

/** `incomparable` means that some access is gained and some is lost. */
export type DiffVerdict = "equal" | "narrower" | "wider" | "incomparable" | "unknown";

export interface AccessComparison extends WithAssumptions {
  verdict: DiffVerdict;
  gained: DiffExample[];
  lost: DiffExample[];
}

/** Two sides that are ready for the solver: each placeholder has been replaced by a sample value or a symbol. */
export interface ComparisonInput {
  before: Side;
  after: Side;
  assumptions: SubjectAssumptions;
  /** The sample values that were filled in, which each example reports. */
  sampleValues?: Pick<DiffExample, "parameters" | "subject">;
}

type Direction = "gained" | "lost";

interface SearchResult {
  examples: DiffExample[];
  /** True if the search proved that there is no example, rather than merely failing to find one. */
  provedNone: boolean;
}

/**
 * Searches for gained access and for lost access, with a budget of `steps` for each.
 *
 * Without `samples`, the examples come from `general`. With them, `general` has symbols in place of unknown values, so
 * it can only prove that nothing is gained or lost. The examples then come from the samples, which have concrete
 * values. If there is neither a proof nor an example, the verdict is `unknown`.
 */
export function compareAccess(
  general: ComparisonInput,
  samples: (() => Iterable<ComparisonInput>) | undefined,
  now: number,
  steps: number,
): AccessComparison {
  const comparison = compareUnderOneReading(general, samples, now, steps);
  const candidates = candidateAssumptions([general.before.access, general.after.access]);
  if (candidates.length === 0) return comparison;
  // Two sides that say the same are equal under every reading.
  if (comparison.verdict === "equal" && sourceKey(general.before) === sourceKey(general.after)) return comparison;
  const changesVerdict = (reversed: readonly Assumption[]): boolean => {
    const reinterpretSide = (side: Side): Side => ({
      ...side,
      access: underOtherReading(side.access, side.storage, reversed),
    });
    const reinterpret = (input: ComparisonInput): ComparisonInput => ({
      ...input,
      before: reinterpretSide(input.before),
      after: reinterpretSide(input.after),
    });
    function* otherSamples(): Generator<ComparisonInput> {
      for (const sample of samples?.() ?? []) yield reinterpret(sample);
    }
    const other = compareUnderOneReading(reinterpret(general), samples && otherSamples, now, steps);
    return other.verdict !== comparison.verdict || (affectsOnlyArrays(comparison) && !affectsOnlyArrays(other));
  };
  return { ...comparison, ...decisiveAssumptions(candidates, changesVerdict) };
}

/** Two sides have the same key if they were built from the same texts, for the same user and the same storage. */
function sourceKey({ access, storage }: Side): string {
  const bindings = access.origin?.bindings.map(({ policy, boundaries = [], parameters }) => [
    [policy.syntax.text, policy.widestSyntax?.text],
    boundaries.map(({ syntax }) => syntax.text),
    parameters,
  ]);
  return JSON.stringify([access.subject, bindings, storage]);
}

/**
 * A change from `=` to MATCH is `wider` under either reading of letter case. But under one it affects only records with
 * an array, and under the other it affects ordinary records too, which a reviewer would judge differently.
 */
function affectsOnlyArrays({ gained, lost }: AccessComparison): boolean {
  return [...gained, ...lost].every(({ record }) => Object.values(record ?? {}).some(Array.isArray));
}

function compareUnderOneReading(
  general: ComparisonInput,
  samples: (() => Iterable<ComparisonInput>) | undefined,
  now: number,
  steps: number,
): AccessComparison {
  function searchDirection(direction: Direction): SearchResult {
    const budget = { steps };
    const result = findExamples(general, direction, now, budget, samples !== undefined);
    if (!samples || result.provedNone) return result;
    // The simplest samples come first. Examples that need another policy are used only if no sample does better.
    let fallback: DiffExample[] = [];
    for (const sample of samples()) {
      const { examples } = findExamples(sample, direction, now, budget, false);
      if (examples.some(({ needs }) => !needs)) return { examples, provedNone: false };
      if (fallback.length === 0) fallback = examples;
      if (budget.steps < 0) break;
    }
    return { examples: fallback, provedNone: false };
  }
  const gained = searchDirection("gained");
  const lost = searchDirection("lost");
  const undecided = [gained, lost].some(({ examples, provedNone }) => examples.length === 0 && !provedNone);
  return {
    verdict: diffVerdict(gained.examples, lost.examples, undecided),
    gained: gained.examples,
    lost: lost.examples,
  };
}

/** `undecided` means that more access may be gained or lost than the examples show. */
export function diffVerdict(
  gained: readonly DiffExample[],
  lost: readonly DiffExample[],
  undecided: boolean,
): DiffVerdict {
  if (gained.length > 0 && lost.length > 0) return "incomparable";
  if (undecided) return "unknown";
  if (gained.length > 0) return "wider";
  return lost.length > 0 ? "narrower" : "equal";
}

/** With `proofOnly`, the search stops at the first possible gain and returns no examples. */
function findExamples(
  input: ComparisonInput,
  direction: Direction,
  now: number,
  budget: Budget,
  proofOnly: boolean,
): SearchResult {
  const { before, after, assumptions, sampleValues } = input;
  // Access that a change loses is access that the opposite change gains.
  const from = direction === "gained" ? before : after;
  const to = direction === "gained" ? after : before;
  const examples: DiffExample[] = [];
  const provedNone = withinBudget(() => {
    let foundGain = false;
    for (const gain of findGains(from, to, assumptions, createSolver(now, budget))) {
      foundGain = true;
      if (proofOnly) break;
      const example = confirmGain(gain, from, to, assumptions, now);
      if (!example) continue;
      const subject = { ...sampleValues?.subject, ...example.subject };
      examples.push({ ...example, ...sampleValues, subject: Object.keys(subject).length > 0 ? subject : undefined });
    }
    return !foundGain;
  });
  // The examples that need another policy go last.
  examples.sort((a, b) => Number(a.needs !== undefined) - Number(b.needs !== undefined));
  return { examples, provedNone: provedNone ?? false };
}
