import type { Grant } from "../../access/grant.js";
import { requestKindsFor, READ_FIELDSETS_PERMISSION, companionFormulas, companionPermissions } from "../actions.js";
import type { AccessFormulas } from "../encode.js";
import { and, type Formula, not, equalsAny, isPresent, or } from "../solver/formula.js";
import { FIELDSET, TABLE, variableFor } from "../variables.js";
import { coveredByFieldset } from "../visibility.js";
import type { Gain, GainSearch } from "./search.js";

/**
 * A request is gained through an ALLOW that now holds where none did, or through a DENY that held where now none
 * does. Either way, whatever else it takes to grant the request may come from another policy.
 */
export function* statementGains(search: GainSearch, permission: string, everywhere: Formula): Generator<Gain> {
  const { from, to, alone, possibleBuckets: buckets, find } = search;
  const causes = [
    ...grantsOnlyIn(to.meaning, from.meaning, permission, "ALLOW"),
    ...grantsOnlyIn(from.meaning, to.meaning, permission, "DENY"),
  ];
  if (causes.length === 0) return;
  const half = companionFormulas(to.meaning, permission);
  const inPail = requestKindsFor(permission, buckets);
  const inExisting = requestKindsFor(permission, search.existingBuckets);
  const actions = requestKindsFor(permission, everywhere).map((action, index) => ({
    action,
    undenied: and([action.requests, not(to.meaning.denied(action.permissions)), half.undenied]),
    unallowed: not(from.meaning.allowed(action.permissions)),
    allowed: to.meaning.allowed(action.permissions),
    places: [inPail[index]?.requests ?? true, inExisting[index]?.requests ?? true],
  }));
  const fieldsets = permission === READ_FIELDSETS_PERMISSION ? to.storage.fieldsets : [];
  const named = or(fieldsets.map((fieldset) => and([equalsAny(FIELDSET, [fieldset.name]), coveredByFieldset(fieldset)])));

  for (const { grant, formula } of causes) {
    const tested = grant.clauses.flat().filter(({ attribute }) => !/^global:|query-consumption$/.test(attribute));
    const complete = and(
      grant.effect === "DENY" ? tested.map(({ attribute }) => isPresent(variableFor(attribute))) : [],
    );
    let found: Gain | undefined;
    for (const { action, undenied, unallowed, allowed, places } of actions) {
      const gained = and([formula, grant.effect === "DENY" || unallowed, undenied]);
      if (!find(gained)) continue;
      const wishes = [...places, complete, named];
      const own = grant.effect === "ALLOW" || allowed;
      const model = find(and([gained, own, half.allowed, places[0] ?? true]), wishes.slice(1));
      if (model) {
        found = { requestKind: action, model, grant, needs: [] };
        break;
      }
      if (alone || found) continue;
      const partial = find(gained, [...wishes, own, half.allowed]);
      if (!partial) continue;
      const needs = [
        ...(grant.effect === "DENY" ? [permission] : []),
        ...companionPermissions(permission, partial.get(TABLE.name)),
      ];
      found = { requestKind: action, model: partial, grant, needs: needs.map((name) => ({ permission: name, checks: [] })) };
    }
    if (found) yield found;
  }
}

/** The grants of one side that the other has nothing just like. */
function grantsOnlyIn(
  own: AccessFormulas,
  other: AccessFormulas,
  permission: string,
  effect: Grant["effect"],
): ReturnType<AccessFormulas["grants"]> {
  const of = (meaning: AccessFormulas): ReturnType<AccessFormulas["grants"]> =>
    meaning.grants([permission]).filter(({ grant }) => grant.effect === effect);
  const others = new Set(of(other).map(({ formula }) => JSON.stringify(formula)));
  return of(own).filter(({ formula }) => !others.has(JSON.stringify(formula)));
}
