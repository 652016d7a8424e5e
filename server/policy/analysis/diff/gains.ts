import { meaningOf } from "../meaning.js";
import { every, type Formula, oneOf, some } from "../solver/formula.js";
import type { Model, Solve } from "../solver/solve.js";
import { existingBuckets, foreignBuckets, futureBuckets, withinIncludedDays } from "../universe.js";
import { GROUPS } from "../variables.js";
import { fieldsetGains } from "./fieldset-gains.js";
import { movedGains } from "./moved-gains.js";
import type { Gain, Search, Setting, Side } from "./search.js";
import { statementGains } from "./statement-gains.js";

/** The requests that one side grants and the other does not: one for each statement, fieldset or moved bucket behind some. */
export function* gains(before: Side, after: Side, setting: Setting, solve: Solve): Generator<Gain> {
  const { alone, unsettled, memberOf } = setting;
  const withMeaning = (side: Side): Search["from"] => {
    const givens = { unsettled, included: withinIncludedDays(side.storage.buckets) };
    return { ...side, givens, meaning: meaningOf(side.access, givens) };
  };
  const known = after.storage.buckets;
  const existing = existingBuckets(known);
  const buckets = some([existing, futureBuckets(known)]);
  const member = every(unsettled.includes(GROUPS.name) ? memberOf.map((group) => oneOf(GROUPS, [group])) : []);

  function find(formula: Formula, wishes: readonly Formula[] = []): Model | undefined {
    let demands = every([formula, member]);
    let model = solve(demands);
    for (const wish of model ? wishes : []) {
      const better = typeof wish === "boolean" ? undefined : solve(every([demands, wish]));
      if (better) [demands, model] = [every([demands, wish]), better];
    }
    return model;
  }

  const search = { from: withMeaning(before), to: withMeaning(after), alone, buckets, existingBuckets: existing, find };
  const everywhere = alone ? buckets : some([buckets, foreignBuckets(known, [before.access, after.access])]);
  for (const permission of new Set([...after.access.grants.keys(), ...before.access.grants.keys()]))
    yield* statementGains(search, permission, everywhere);
  yield* fieldsetGains(search);
  yield* movedGains(search);
}
