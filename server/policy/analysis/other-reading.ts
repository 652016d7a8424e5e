/**
 * Builds a user's access under the other reading of some of the assumptions in assumptions.ts. The result is ordinary
 * grants, so the prover needs no second set of rules. For example, under the other reading of `date-bounds`:
 *
 *   ALLOW storage:logs:read WHERE global:date < "2026-05-03Z";                                    as written
 *   ALLOW storage:logs:read WHERE (global:date < "2026-05-03Z" OR global:date = "2026-05-03Z");   as proved
 */

import { type Binding, buildAccess } from "../access/bind.js";
import type { Access, Check, Grant, Subject, ValueTest } from "../access/grant.js";
import type { Storage } from "../access/scope.js";
import { type Catalog, recordFieldName } from "../catalog/catalog.js";
import { tableReadBy } from "../catalog/tables.js";
import type { Target } from "../catalog/target.js";
import type { Condition, Effect, Operator } from "../syntax/ast.js";
import { type Assumption, inUsualOrder } from "./assumptions.js";
import { BUCKET, GROUPS, SYMBOL_DELIMITER } from "./variables.js";

/** An Access that also has what it was built from, so that it can be built again under another reading. */
export interface AnalyzedAccess extends Access {
  /** It is present only if the target is Grail. What a Pail server does is not in doubt. */
  origin?: { bindings: readonly Binding[]; catalog: Catalog; doubts: Doubts };
}

/** For each assumption that the statements touch, the permissions whose grants the other reading may change. */
type Doubts = ReadonlyMap<Assumption, ReadonlySet<string>>;

const CONSUMPTION = "storage:query-consumption";
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

export function buildAnalyzedAccess(
  subject: Subject,
  bindings: readonly Binding[],
  { catalog, target }: { catalog: Catalog; target?: Target },
): AnalyzedAccess {
  if (target !== "grail") return buildAccess(subject, bindings, catalog);
  const origin = { bindings, catalog, doubts: findDoubts(bindings, catalog) };
  return { ...buildAccess(subject, bindings, catalog, { target }), origin };
}

/** The assumptions worth trying for these accesses. If `permissions` is given, only their grants are of interest. */
export function candidateAssumptions(
  accesses: readonly AnalyzedAccess[],
  permissions?: readonly string[],
): Assumption[] {
  const doubts = accesses.flatMap(({ origin }) => [...(origin?.doubts ?? [])]);
  const relevant = doubts.filter(([, affected]) => permissions?.some((name) => affected.has(name)) ?? true);
  return inUsualOrder(relevant.map(([assumption]) => assumption));
}

/** Builds the access again, taking the other reading of each of the `reversed` assumptions. */
export function underOtherReading(access: AnalyzedAccess, storage: Storage, reversed: readonly Assumption[]): Access {
  const { origin, target } = access;
  if (!origin) return access;
  // The real UUIDs are not known. A stand-in is enough, since all that matters is that it differs from every name.
  const groups = access.subject.groups.map((name) =>
    reversed.includes("group-names") ? `<the UUID of ${name}>` : name,
  );
  const bindings = origin.bindings.map((binding) => {
    const syntax = reversed.includes("default-policies") && binding.policy.widestSyntax;
    return syntax ? { ...binding, policy: { ...binding.policy, syntax } } : binding;
  });
  const keepsDenyConditions = reversed.includes("conditional-deny");
  const rebuilt = buildAccess({ ...access.subject, groups }, bindings, origin.catalog, { target, keepsDenyConditions });

  const rewrites: Partial<Record<Assumption, (grant: Grant) => Grant | Grant[]>> = {
    "match-case": (grant) => replaceChecks(grant, ignoringCase),
    "group-names": (grant) => replaceChecks(grant, (check) => comparingUuids(check, groups)),
    "boundary-operators": (grant) => withoutUnsupportedOperators(grant, origin.catalog),
    "included-days": (grant) => withUnlimitedOtherBuckets(grant, storage),
    // If the condition counts, then a query can avoid the DENY by asking for the other kind of consumption.
    "deny-consumption": (grant) => (grant.effect === "DENY" && testsConsumption(grant) ? [] : grant),
    "date-bounds": (grant) => replaceChecks(grant, includingTheDay),
  };
  const rewrite = (grants: readonly Grant[]): readonly Grant[] =>
    reversed.reduce((current, assumption) => current.flatMap(rewrites[assumption] ?? ((grant) => grant)), grants);
  return {
    ...rebuilt,
    grants: new Map([...rebuilt.grants].map(([permission, grants]) => [permission, rewrite(grants)])),
  };
}

/** Several checks in place of one are alternatives. A clause that is left with no check no longer restricts the grant. */
function replaceChecks(grant: Grant, replace: (check: Check) => Check | Check[]): Grant {
  const clauses = grant.clauses.map((clause) => clause.flatMap(replace));
  return { ...grant, clauses: clauses.filter((clause) => clause.length > 0) };
}

/** Grail runs MATCH on a record's field as DQL's `matchesValue`, which may ignore the case of A to Z. */
function ignoringCase({ attribute, test }: Check): Check {
  const isOnField = test.kind === "match" && recordFieldName(attribute) !== undefined;
  return { attribute, test: isOnField ? { ...test, ignoresCase: true } : test };
}

/** If groups are identified by UUID, then a name matches no group, and a UUID may be that of one of the user's. */
function comparingUuids({ attribute, test }: Check, groups: readonly string[]): Check {
  if (attribute !== GROUPS.name || test.kind !== "in") return { attribute, test };
  const uuids = test.values.filter((value) => UUID.test(value) || groups.includes(value));
  const ownGroups = uuids.length > 0 ? groups.filter((group) => !group.includes(SYMBOL_DELIMITER)) : [];
  return { attribute, test: { ...test, values: [...uuids, ...ownGroups] } };
}

function includingTheDay(check: Check): Check[] {
  const { attribute, test } = check;
  if (attribute !== "global:date" || !("value" in test)) return [check];
  return [check, { attribute, test: { kind: "in", values: [test.value], negated: false } }];
}

function withoutUnsupportedOperators(grant: Grant, catalog: Catalog): Grant {
  if (grant.source.boundary === undefined) return grant;
  return replaceChecks(grant, (check) => {
    const supported = catalog.get(grant.permission)?.get(check.attribute);
    return !supported || operatorsFor(check.test).some((operator) => supported.includes(operator)) ? check : [];
  });
}

/** The operators with which a test can have been written. */
function operatorsFor(test: ValueTest): Operator[] {
  if (test.kind === "in") return test.negated ? ["!=", "NOT IN"] : ["=", "IN"];
  if (test.kind === "prefix") return [test.negated ? "NOT STARTSWITH" : "STARTSWITH"];
  return test.kind === "match" ? ["MATCH"] : ["<", ">"];
}

/** Adds a grant in which the condition on consumption does not limit the buckets that have no included query days. */
function withUnlimitedOtherBuckets(grant: Grant, { buckets }: Storage): Grant[] {
  if (grant.effect === "DENY" || !testsConsumption(grant)) return [grant];
  const values = buckets.flatMap(({ name, includedQueryDays }) => (includedQueryDays ? name : []));
  const isOtherBucket: Check = { attribute: BUCKET.name, test: { kind: "in", values, negated: true } };
  return [grant, replaceChecks(grant, (check) => (check.attribute === CONSUMPTION ? isOtherBucket : check))];
}

function testsConsumption({ clauses }: Grant): boolean {
  return clauses.some((clause) => clause.some(({ attribute }) => attribute === CONSUMPTION));
}

/** This only saves work, by ruling out the readings that cannot change any grant. It never decides what is named. */
function findDoubts(bindings: readonly Binding[], catalog: Catalog): Doubts {
  const doubts = new Map<Assumption, Set<string>>();
  const add = (assumption: Assumption, permission: string): void => {
    doubts.set(assumption, (doubts.get(assumption) ?? new Set<string>()).add(permission));
  };
  for (const { policy, boundaries = [] } of bindings) {
    const boundaryConditions = boundaries.flatMap(({ syntax }) => syntax.conditions);
    const { statements } = policy.widestSyntax ?? policy.syntax;
    for (const [index, { effect, permissions, conditions }] of statements.entries()) {
      const applied = effect === "ALLOW" ? [...conditions, ...boundaryConditions] : conditions;
      for (const { text: permission } of permissions) {
        if (index >= policy.syntax.statements.length) add("default-policies", permission);
        for (const condition of applied)
          for (const assumption of assumptionsTouchedBy(condition, effect, permission, catalog))
            add(assumption, permission);
      }
    }
  }
  return doubts;
}

function* assumptionsTouchedBy(
  { attribute: { text: attribute }, operator, values }: Condition,
  effect: Effect,
  permission: string,
  catalog: Catalog,
): Iterable<Assumption> {
  if (effect === "DENY" && tableReadBy(permission, "grail")) yield "conditional-deny";
  const supported = catalog.get(permission)?.get(attribute);
  // A boundary's condition is not applied to a permission that does not take its attribute.
  if (!supported && !attribute.startsWith("global:")) return;
  const usesGroups = values.some(({ parts }) =>
    parts.some((part) => part.kind === "global" && part.name === "userGroup"),
  );
  if (usesGroups || attribute === GROUPS.name) yield "group-names";
  if (operator?.kind === "MATCH" && recordFieldName(attribute) !== undefined) yield "match-case";
  if (operator && supported && !supported.includes(operator.kind)) yield "boundary-operators";
  if (attribute === CONSUMPTION) yield effect === "DENY" ? "deny-consumption" : "included-days";
  if (attribute === "global:date") yield "date-bounds";
}
