import type { Grant } from "../../access/grant.js";
import type { AccessFormulas, EncodedGrant } from "../encode.js";
import { companionFormulas, companionPermissions, FIELDSETS_READ, requestKindsFor } from "../request-kinds.js";
import { and, equalsAny, type Formula, isPresent, not, or } from "../solver/formula.js";
import { FIELDSET, TABLE, variableFor } from "../variables.js";
import { coveredByFieldset } from "../visibility.js";
import type { Gain, GainSearch } from "./search.js";

/**
 * Finds a gain for each changed statement on one permission, where there is one. A request can be gained in two ways:
 *
 *   a new ALLOW matches it     AND  no old ALLOW matches it  AND  no DENY matches it now
 *   a removed DENY matched it                                AND  no DENY matches it now
 *
 * The request may need more to be granted: the companion permission or, after a removed DENY, an ALLOW. The search
 * first looks for a request for which the new policies supply that themselves. Unless the policies are compared alone,
 * it then settles for one that needs another policy, and says what that policy must allow.
 */
export function* statementGains(search: GainSearch, permission: string, allBuckets: Formula): Generator<Gain> {
  const { from, to, alone, find } = search;
  const { target } = to.access;
  const causes = [
    ...grantsOnlyIn(to.formulas, from.formulas, permission, "ALLOW"),
    ...grantsOnlyIn(from.formulas, to.formulas, permission, "DENY"),
  ];
  if (causes.length === 0) return;
  const companion = companionFormulas(to.formulas, permission, target);
  // These lists have the same kinds of request in the same order, and differ only in the buckets that they range over.
  const onPossibleBuckets = requestKindsFor(permission, search.possibleBuckets, target);
  const onExistingBuckets = requestKindsFor(permission, search.existingBuckets, target);
  const kinds = requestKindsFor(permission, allBuckets, target).map((requestKind, index) => ({
    requestKind,
    notDeniedNow: and([requestKind.requests, not(to.formulas.denied(requestKind.permissions)), companion.notDenied]),
    notAllowedBefore: not(from.formulas.allowed(requestKind.permissions)),
    allowedNow: to.formulas.allowed(requestKind.permissions),
    inPossibleBucket: onPossibleBuckets[index]?.requests ?? true,
    inExistingBucket: onExistingBuckets[index]?.requests ?? true,
  }));
  const fieldsets = permission === FIELDSETS_READ ? to.storage.fieldsets : [];
  const namesExistingFieldset = or(
    fieldsets.map((fieldset) => and([equalsAny(FIELDSET, [fieldset.name]), coveredByFieldset(fieldset)])),
  );

  for (const { grant, formula } of causes) {
    const isDeny = grant.effect === "DENY";
    // A DENY also matches a request that lacks the attribute, but an example is clearer if it has a value.
    const preferredValues = isDeny ? hasTestedAttributes(grant) : true;
    let gain: Gain | undefined;
    for (const {
      requestKind,
      notDeniedNow,
      notAllowedBefore,
      allowedNow,
      inPossibleBucket,
      inExistingBucket,
    } of kinds) {
      const gained = and([formula, isDeny || notAllowedBefore, notDeniedNow]);
      if (!find(gained)) continue;
      const preferences = [inExistingBucket, preferredValues, namesExistingFieldset];
      const hasAllow = isDeny ? allowedNow : true;
      const model = find(and([gained, hasAllow, companion.allowed, inPossibleBucket]), preferences);
      if (model) {
        gain = { requestKind, model, grant, needs: [] };
        break;
      }
      if (alone || gain) continue;
      const dependentModel = find(gained, [inPossibleBucket, ...preferences, hasAllow, companion.allowed]);
      if (!dependentModel) continue;
      const needed = [
        ...(isDeny ? [permission] : []),
        ...companionPermissions(permission, dependentModel.get(TABLE.name), target),
      ];
      gain = {
        requestKind,
        model: dependentModel,
        grant,
        needs: needed.map((name) => ({ permission: name, checks: [] })),
      };
    }
    if (gain) yield gain;
  }
}

/** True for a request that has a value for each attribute of the object that the grant tests. */
function hasTestedAttributes(grant: Grant): Formula {
  const checks = grant.clauses.flat().filter(({ attribute }) => !/^global:|query-consumption$/.test(attribute));
  return and(checks.map(({ attribute }) => isPresent(variableFor(attribute))));
}

/** The grants of one side for which the other side has no grant with an identical formula. */
function grantsOnlyIn(
  side: AccessFormulas,
  other: AccessFormulas,
  permission: string,
  effect: Grant["effect"],
): EncodedGrant[] {
  const relevantGrants = (formulas: AccessFormulas): EncodedGrant[] =>
    formulas.grants([permission]).filter(({ grant }) => grant.effect === effect);
  const otherFormulas = new Set(relevantGrants(other).map(({ formula }) => JSON.stringify(formula)));
  return relevantGrants(side).filter(({ formula }) => !otherFormulas.has(JSON.stringify(formula)));
}
