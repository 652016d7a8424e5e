/** Compares one subject's access before and after a change, and gives the verdict. diff.ts has a worked example. */

import type { Access } from "../../access/grant.js";
import type { Storage } from "../../access/scope.js";
import { type Assumption, decisiveAssumptions, type WithAssumptions } from "../assumptions.js";
import { type AnalyzedAccess, candidateAssumptions, underOtherReading } from "../other-reading.js";
import { type Budget, withinBudget } from "../solver/budget.js";
import { and, matching, not } from "../solver/formula.js";
import { createSolver, type Solve } from "../solver/solve.js";
import { BUCKET } from "../variables.js";
import type { ComparedStorage, Representatives } from "./compared-storage.js";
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
  before: AnalyzedAccess;
  after: AnalyzedAccess;
  storage: ComparedStorage;
  assumptions: SubjectAssumptions;
  /** The sample values that were filled in, which each example reports. */
  sampleValues?: Pick<DiffExample, "parameters" | "subject">;
}

/** A ComparisonInput under one reading of the assumptions, with only the buckets that its statements tell apart. */
interface SearchInput
  extends Pick<ComparisonInput, "assumptions" | "sampleValues">,
    Pick<Representatives, "isOmitted"> {
  before: Side;
  after: Side;
}

const NO_STORAGE: Storage = { buckets: [], fieldsets: [] };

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
  function compareUnder(reversed: readonly Assumption[]): AccessComparison {
    function* preparedSamples(): Generator<SearchInput> {
      for (const sample of samples?.() ?? []) yield prepareSearch(sample, reversed);
    }
    return compareUnderOneReading(prepareSearch(general, reversed), samples && preparedSamples, now, steps);
  }
  const comparison = compareUnder([]);
  const { before, after, storage } = general;
  const candidates = candidateAssumptions([before, after]);
  if (candidates.length === 0) return comparison;
  // Two sides that say the same are equal under every reading.
  if (comparison.verdict === "equal" && storage.isUnchanged && sourceKey(before) === sourceKey(after))
    return comparison;
  const changesVerdict = (reversed: readonly Assumption[]): boolean => {
    const other = compareUnder(reversed);
    return other.verdict !== comparison.verdict || (affectsOnlyArrays(comparison) && !affectsOnlyArrays(other));
  };
  return { ...comparison, ...decisiveAssumptions(candidates, changesVerdict) };
}

function prepareSearch(input: ComparisonInput, reversed: readonly Assumption[]): SearchInput {
  const read = (access: AnalyzedAccess, storage: Storage): Access =>
    reversed.length > 0 ? underOtherReading(access, storage, reversed) : access;
  const [before, after] = [read(input.before, NO_STORAGE), read(input.after, NO_STORAGE)];
  const representatives = input.storage.representatives([before, after]);
  // This reading lists the buckets that have included days. It does not split any class, whose buckets all have the
  // same included days, so it can be built from the representatives.
  const listsBuckets = reversed.includes("included-days");
  const side = (written: AnalyzedAccess, access: Access, storage: Storage): Side => ({
    access: listsBuckets ? read(written, storage) : access,
    storage,
  });
  return {
    ...input,
    before: side(input.before, before, representatives.before),
    after: side(input.after, after, representatives.after),
    isOmitted: representatives.isOmitted,
  };
}

/**
 * The solver takes a bucket that was omitted for one that could still be created, in any table. So if a model names
 * one, that name is ruled out and the formula is solved again. Nothing is lost, as another bucket represents it.
 */
function avoidingBuckets(isOmitted: Representatives["isOmitted"], solve: Solve): Solve {
  return (formula) => {
    let constraints = formula;
    for (;;) {
      const model = solve(constraints);
      const name = model?.get(BUCKET.name);
      if (typeof name !== "string" || !isOmitted(name)) return model;
      constraints = and([constraints, not(matching(BUCKET, [name]))]);
    }
  };
}

/** Two accesses have the same key if they were built from the same texts for the same user. */
function sourceKey(access: AnalyzedAccess): string {
  const bindings = access.origin?.bindings.map(({ policy, boundaries = [], parameters }) => [
    [policy.syntax.text, policy.widestSyntax?.text],
    boundaries.map(({ syntax }) => syntax.text),
    parameters,
  ]);
  return JSON.stringify([access.subject, bindings]);
}

/**
 * A change from `=` to MATCH is `wider` under either reading of letter case. But under one it affects only records with
 * an array, and under the other it affects ordinary records too, which a reviewer would judge differently.
 */
function affectsOnlyArrays({ gained, lost }: AccessComparison): boolean {
  return [...gained, ...lost].every(({ record }) => Object.values(record ?? {}).some(Array.isArray));
}

function compareUnderOneReading(
  general: SearchInput,
  samples: (() => Iterable<SearchInput>) | undefined,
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
  input: SearchInput,
  direction: Direction,
  now: number,
  budget: Budget,
  proofOnly: boolean,
): SearchResult {
  const { before, after, assumptions, sampleValues, isOmitted } = input;
  // Access that a change loses is access that the opposite change gains.
  const from = direction === "gained" ? before : after;
  const to = direction === "gained" ? after : before;
  const examples: DiffExample[] = [];
  const provedNone = withinBudget(() => {
    let foundGain = false;
    const solve = avoidingBuckets(isOmitted, createSolver(now, budget));
    for (const gain of findGains(from, to, assumptions, solve)) {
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
