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
 *
 * other-reading.ts builds a user's access under the other readings.
 */

/** Each text completes the phrase "This assumes that …". docs/concepts/guarantees.md lists the same names. */
export const ASSUMPTIONS = {
  "conditional-deny": "a DENY on a table ignores its conditions",
  "match-case": "MATCH is case-sensitive",
  "group-names": "global:userGroup holds the names of groups, and not their UUIDs",
  "default-policies": "Dynatrace's default policies have only the statements that Pail could confirm",
  "boundary-operators": "a boundary's condition also applies to a permission that does not support its operator",
  "included-days": "INCLUDED grants nothing in a bucket that has no included query days",
  "deny-consumption": "a DENY ignores its condition on query consumption",
  "date-bounds": "a condition before or after a global:date excludes that day",
} as const;

export type Assumption = keyof typeof ASSUMPTIONS;

export interface WithAssumptions {
  /** The assumptions about Grail under whose other reading the verdict is different. It is absent if there are none. */
  assumptions?: Assumption[];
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

/** Removes duplicates, and sorts the assumptions as `ASSUMPTIONS` lists them. */
export function inUsualOrder(assumptions: readonly Assumption[]): Assumption[] {
  return (Object.keys(ASSUMPTIONS) as Assumption[]).filter((name) => assumptions.includes(name));
}
