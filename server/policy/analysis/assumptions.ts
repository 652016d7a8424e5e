/**
 * Finds the assumptions about Grail that a verdict rests on.
 *
 * Where Grail's meaning is in doubt, Pail takes the reading that grants less. That is safe for a server, but not for a
 * proof about Grail: `cannot` could pass although Grail allows the request. So each verdict is worked out again under
 * the other reading, and an assumption is named only if the verdict then changes. For example, take this policy:
 *
 *   ALLOW storage:buckets:read, storage:logs:read;
 *   DENY storage:logs:read WHERE storage:host.name = "db";
 *
 *   assertion                              the WHERE is ignored   the WHERE applies   rests on
 *   cannot read logs                       passed                 failed              conditional-deny
 *   cannot read the logs of the host "db"  passed                 passed              nothing
 */

import { type Binding, buildAccess } from "../access/bind.js";
import type { Access, Check, Grant, Subject } from "../access/grant.js";
import { type Catalog, recordFieldName } from "../catalog/catalog.js";
import { tableReadBy } from "../catalog/tables.js";
import type { Target } from "../catalog/target.js";
import type { Condition } from "../syntax/ast.js";
import { GROUPS, SYMBOL_DELIMITER } from "./variables.js";

/** Each text completes the phrase "This assumes that …". docs/concepts/guarantees.md lists the same names. */
export const ASSUMPTIONS = {
  "conditional-deny": "a DENY on a table ignores its conditions",
  "match-case": "MATCH is case-sensitive",
  "group-names": "global:userGroup holds the names of groups, and not their UUIDs",
  "default-policies": "Dynatrace's default policies have only the statements that Pail could confirm",
} as const;

export type Assumption = keyof typeof ASSUMPTIONS;

export interface WithAssumptions {
  /** The assumptions about Grail under whose other reading the verdict is different. It is absent if there are none. */
  assumptions?: Assumption[];
}

/** An Access that also has what it was built from, so that it can be built again under another reading. */
export interface AnalyzedAccess extends Access {
  /** It is present only if the target is Grail. What a Pail server does is not in doubt. */
  origin?: { bindings: readonly Binding[]; catalog: Catalog; doubts: Doubts };
}

/** For each assumption that the statements touch, the permissions whose grants the other reading may change. */
type Doubts = ReadonlyMap<Assumption, ReadonlySet<string>>;

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

export function buildAnalyzedAccess(
  subject: Subject,
  bindings: readonly Binding[],
  { catalog, target }: { catalog: Catalog; target?: Target },
): AnalyzedAccess {
  if (target !== "grail") return buildAccess(subject, bindings, catalog);
  const origin = { bindings, catalog, doubts: findDoubts(bindings) };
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

/**
 * Names the candidates for which `changesVerdict` is true. If none changes the verdict on its own but all of them do
 * together, it names them all.
 */
export function decisiveAssumptions(
  candidates: readonly Assumption[],
  changesVerdict: (reversed: readonly Assumption[]) => boolean,
): WithAssumptions {
  const decisive = candidates.filter((assumption) => changesVerdict([assumption]));
  if (decisive.length > 0) return { assumptions: decisive };
  return candidates.length > 1 && changesVerdict(candidates) ? { assumptions: [...candidates] } : {};
}

/** The assumptions that any of these verdicts rests on. */
export function allAssumptions(verdicts: readonly WithAssumptions[]): Assumption[] {
  return inUsualOrder(verdicts.flatMap(({ assumptions = [] }) => assumptions));
}

/** Returns a phrase such as "MATCH is case-sensitive (match-case)". */
export function describeAssumptions(assumptions: readonly Assumption[]): string {
  return assumptions.map((name) => `${ASSUMPTIONS[name]} (${name})`).join(", and that ");
}

/** Builds the access again, taking the other reading of each of the `reversed` assumptions. */
export function underOtherReading(access: AnalyzedAccess, reversed: readonly Assumption[]): Access {
  const { origin, target } = access;
  if (!origin) return access;
  const usesUuids = reversed.includes("group-names");
  // The real UUIDs are not known. A stand-in is enough, since all that matters is that it differs from every name.
  const groups = access.subject.groups.map((name) => (usesUuids ? `<the UUID of ${name}>` : name));
  const bindings = origin.bindings.map((binding) => {
    const syntax = reversed.includes("default-policies") && binding.policy.widestSyntax;
    return syntax ? { ...binding, policy: { ...binding.policy, syntax } } : binding;
  });
  const keepsDenyConditions = reversed.includes("conditional-deny");
  const rebuilt = buildAccess({ ...access.subject, groups }, bindings, origin.catalog, { target, keepsDenyConditions });

  function reinterpret({ attribute, test }: Check): Check {
    if (reversed.includes("match-case") && test.kind === "match" && recordFieldName(attribute) !== undefined)
      return { attribute, test: { ...test, ignoresCase: true } };
    if (!usesUuids || attribute !== GROUPS.name || test.kind !== "in") return { attribute, test };
    // A name then matches no group, and a UUID may be that of one of the user's groups.
    const uuids = test.values.filter((value) => UUID.test(value) || groups.includes(value));
    const ownGroups = uuids.length > 0 ? groups.filter((group) => !group.includes(SYMBOL_DELIMITER)) : [];
    return { attribute, test: { ...test, values: [...uuids, ...ownGroups] } };
  }
  const reinterpretGrant = (grant: Grant): Grant => ({
    ...grant,
    clauses: grant.clauses.map((clause) => clause.map(reinterpret)),
  });
  return {
    ...rebuilt,
    grants: new Map([...rebuilt.grants].map(([permission, grants]) => [permission, grants.map(reinterpretGrant)])),
  };
}

/** This only saves work, by ruling out the readings that cannot change any grant. It never decides what is named. */
function findDoubts(bindings: readonly Binding[]): Doubts {
  const doubts = new Map<Assumption, Set<string>>();
  const add = (assumption: Assumption, permission: string): void => {
    doubts.set(assumption, (doubts.get(assumption) ?? new Set<string>()).add(permission));
  };
  for (const { policy, boundaries = [] } of bindings) {
    const boundaryConditions = boundaries.flatMap(({ syntax }) => syntax.conditions);
    const { statements } = policy.widestSyntax ?? policy.syntax;
    for (const [index, { effect, permissions, conditions }] of statements.entries()) {
      const applied = effect === "ALLOW" ? [...conditions, ...boundaryConditions] : conditions;
      const matchesField = applied.some(isMatchOnField);
      const usesGroups = applied.some(mentionsGroups);
      for (const { text: permission } of permissions) {
        const readsTable = tableReadBy(permission, "grail") !== undefined;
        if (effect === "DENY" && conditions.length > 0 && readsTable) add("conditional-deny", permission);
        if (matchesField && readsTable) add("match-case", permission);
        if (usesGroups) add("group-names", permission);
        if (index >= policy.syntax.statements.length) add("default-policies", permission);
      }
    }
  }
  return doubts;
}

function isMatchOnField({ attribute, operator }: Condition): boolean {
  return operator?.kind === "MATCH" && recordFieldName(attribute.text) !== undefined;
}

function mentionsGroups({ attribute, values }: Condition): boolean {
  return (
    attribute.text === GROUPS.name ||
    values.some(({ parts }) => parts.some((part) => part.kind === "global" && part.name === "userGroup"))
  );
}

function inUsualOrder(assumptions: readonly Assumption[]): Assumption[] {
  return (Object.keys(ASSUMPTIONS) as Assumption[]).filter((name) => assumptions.includes(name));
}
