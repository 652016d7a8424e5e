import { encodeAccess } from "../encode.js";
import { and, type Formula, equalsAny, or } from "../solver/formula.js";
import type { Model, Solve } from "../solver/solve.js";
import { existingBuckets, grailOnlyBuckets, futureBuckets, withinIncludedDays } from "../possible-buckets.js";
import { GROUPS } from "../variables.js";
import { fieldsetGains } from "./fieldset-gains.js";
import { movedBucketGains } from "./moved-bucket-gains.js";
import type { Gain, GainSearch, SubjectAssumptions, Side } from "./search.js";
import { statementGains } from "./statement-gains.js";

/** The requests that one side grants and the other does not: one for each statement, fieldset or moved bucket behind some. */
export function* findGains(before: Side, after: Side, setting: SubjectAssumptions, solve: Solve): Generator<Gain> {
  const { alone, freeAttributes: unsettled, memberOf } = setting;
  const withMeaning = (side: Side): GainSearch["from"] => {
    const givens = { unsettled, included: withinIncludedDays(side.storage.buckets) };
    return { ...side, givens, meaning: encodeAccess(side.access, givens) };
  };
  const known = after.storage.buckets;
  const existing = existingBuckets(known);
  const buckets = or([existing, futureBuckets(known)]);
  const member = and(unsettled.includes(GROUPS.name) ? memberOf.map((group) => equalsAny(GROUPS, [group])) : []);

  function find(formula: Formula, wishes: readonly Formula[] = []): Model | undefined {
    let demands = and([formula, member]);
    let model = solve(demands);
    for (const wish of model ? wishes : []) {
      const better = typeof wish === "boolean" ? undefined : solve(and([demands, wish]));
      if (better) [demands, model] = [and([demands, wish]), better];
    }
    return model;
  }

  const search = { from: withMeaning(before), to: withMeaning(after), alone, buckets, existingBuckets: existing, find };
  const everywhere = alone ? buckets : or([buckets, grailOnlyBuckets(known, [before.access, after.access])]);
  for (const permission of new Set([...after.access.grants.keys(), ...before.access.grants.keys()]))
    yield* statementGains(search, permission, everywhere);
  yield* fieldsetGains(search);
  yield* movedBucketGains(search);
}
