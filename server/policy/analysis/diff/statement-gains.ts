import type { Grant } from "../../access/grant.js";
import { actionsOf, FIELDSETS_READ, otherHalf, otherHalfOf } from "../actions.js";
import type { Meaning } from "../meaning.js";
import { every, type Formula, not, oneOf, present, some } from "../solver/formula.js";
import { FIELDSET, TABLE, variableFor } from "../variables.js";
import { coveredBy } from "../visibility.js";
import type { Gain, Search } from "./search.js";

/**
 * A request is gained through an ALLOW that now holds where none did, or through a DENY that held where now none
 * does. Either way, whatever else it takes to grant the request may come from another policy.
 */
export function* statementGains(search: Search, permission: string, everywhere: Formula): Generator<Gain> {
  const { from, to, alone, buckets, find } = search;
  const causes = [
    ...changed(to.meaning, from.meaning, permission, "ALLOW"),
    ...changed(from.meaning, to.meaning, permission, "DENY"),
  ];
  if (causes.length === 0) return;
  const half = otherHalf(to.meaning, permission);
  const inPail = actionsOf(permission, buckets);
  const inExisting = actionsOf(permission, search.existingBuckets);
  const actions = actionsOf(permission, everywhere).map((action, index) => ({
    action,
    undenied: every([action.requests, not(to.meaning.denied(action.permissions)), half.undenied]),
    unallowed: not(from.meaning.allowed(action.permissions)),
    allowed: to.meaning.allowed(action.permissions),
    places: [inPail[index]?.requests ?? true, inExisting[index]?.requests ?? true],
  }));
  const fieldsets = permission === FIELDSETS_READ ? to.storage.fieldsets : [];
  const named = some(fieldsets.map((fieldset) => every([oneOf(FIELDSET, [fieldset.name]), coveredBy(fieldset)])));

  for (const { grant, formula } of causes) {
    const tested = grant.clauses.flat().filter(({ attribute }) => !/^global:|query-consumption$/.test(attribute));
    const complete = every(
      grant.effect === "DENY" ? tested.map(({ attribute }) => present(variableFor(attribute))) : [],
    );
    let found: Gain | undefined;
    for (const { action, undenied, unallowed, allowed, places } of actions) {
      const gained = every([formula, grant.effect === "DENY" || unallowed, undenied]);
      if (!find(gained)) continue;
      const wishes = [...places, complete, named];
      const own = grant.effect === "ALLOW" || allowed;
      const model = find(every([gained, own, half.allowed, places[0] ?? true]), wishes.slice(1));
      if (model) {
        found = { action, model, grant, needs: [] };
        break;
      }
      if (alone || found) continue;
      const partial = find(gained, [...wishes, own, half.allowed]);
      if (!partial) continue;
      const needs = [
        ...(grant.effect === "DENY" ? [permission] : []),
        ...otherHalfOf(permission, partial.get(TABLE.name)),
      ];
      found = { action, model: partial, grant, needs: needs.map((name) => ({ permission: name, checks: [] })) };
    }
    if (found) yield found;
  }
}

/** The grants of one side that the other has nothing just like. */
function changed(
  own: Meaning,
  other: Meaning,
  permission: string,
  effect: Grant["effect"],
): ReturnType<Meaning["grants"]> {
  const of = (meaning: Meaning): ReturnType<Meaning["grants"]> =>
    meaning.grants([permission]).filter(({ grant }) => grant.effect === effect);
  const others = new Set(of(other).map(({ formula }) => JSON.stringify(formula)));
  return of(own).filter(({ formula }) => !others.has(JSON.stringify(formula)));
}
