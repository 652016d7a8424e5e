import { encodeAccess } from "../encode.js";
import { existingBuckets, futureBuckets, grailOnlyBuckets, withinIncludedDays } from "../possible-buckets.js";
import { and, equalsAny, type Formula, or } from "../solver/formula.js";
import type { Model, Solve } from "../solver/solve.js";
import { GROUPS } from "../variables.js";
import { fieldsetGains } from "./fieldset-gains.js";
import { movedBucketGains } from "./moved-bucket-gains.js";
import type { EncodedSide, Gain, GainSearch, Side, SubjectAssumptions } from "./search.js";
import { statementGains } from "./statement-gains.js";

/**
 * Finds requests that `to` grants and `from` refuses. It yields one for each cause: a statement that changed, a field
 * that a fieldset no longer hides, or a bucket that moved to another table.
 */
export function* findGains(from: Side, to: Side, assumptions: SubjectAssumptions, solve: Solve): Generator<Gain> {
  const { alone, freeAttributes, memberOf } = assumptions;
  const encode = (side: Side): EncodedSide => {
    const known = { freeAttributes, isWithinIncludedDays: withinIncludedDays(side.storage.buckets) };
    return { ...side, known, formulas: encodeAccess(side.access, known) };
  };
  const { buckets } = to.storage;
  const existing = existingBuckets(buckets);
  const possibleBuckets = or([existing, futureBuckets(buckets, to.access.target)]);
  const isMember = and(freeAttributes.includes(GROUPS.name) ? memberOf.map((group) => equalsAny(GROUPS, [group])) : []);

  function find(formula: Formula, preferences: readonly Formula[] = []): Model | undefined {
    let constraints = and([formula, isMember]);
    let model = solve(constraints);
    if (!model) return undefined;
    for (const preference of preferences) {
      if (typeof preference === "boolean") continue;
      const stricter = and([constraints, preference]);
      const preferred = solve(stricter);
      if (!preferred) continue;
      constraints = stricter;
      model = preferred;
    }
    return model;
  }

  const search: GainSearch = {
    from: encode(from),
    to: encode(to),
    alone,
    possibleBuckets,
    existingBuckets: existing,
    find,
  };
  const allBuckets = alone
    ? possibleBuckets
    : or([possibleBuckets, grailOnlyBuckets(buckets, [from.access, to.access], to.access.target)]);
  for (const permission of new Set([...to.access.grants.keys(), ...from.access.grants.keys()]))
    yield* statementGains(search, permission, allBuckets);
  yield* fieldsetGains(search);
  yield* movedBucketGains(search);
}
