/** Decides whether a user has a permission: some ALLOW must match the request, and no DENY may match it. */

import { TIME_ATTRIBUTES } from "../catalog/catalog.js";
import { evaluateGlobalCheck } from "./global.js";
import type { Access, Check, Grant, Subject } from "./grant.js";
import { matchesTest } from "./match.js";

/** The value of each attribute in a request, in one of the forms that `matchesTest` accepts. */
export type RequestAttributes = Readonly<Record<string, unknown>>;

/**
 * Whether one condition of a grant matches the request. When Pail has no value for the attribute, it takes the reading
 * that grants less: the condition fails in an ALLOW, and matches in a DENY.
 */
export function matchesCheck(
  check: Check,
  grant: Grant,
  subject: Subject,
  attributes: RequestAttributes,
  now: number,
): boolean {
  const isDeny = grant.effect === "DENY";
  if (check.attribute.startsWith("global:")) return evaluateGlobalCheck(check, subject, now) ?? isDeny;
  // A DENY ignores its condition on query consumption, so it applies to records of every age.
  if (isDeny && check.attribute === "storage:query-consumption") return true;
  const value = attributes[check.attribute];
  return value === undefined ? isDeny : matchesTest(check.test, value);
}

function matchesGrant(grant: Grant, subject: Subject, attributes: RequestAttributes, now: number): boolean {
  for (const clause of grant.clauses) {
    if (!clause.some((check) => matchesCheck(check, grant, subject, attributes, now))) return false;
  }
  return true;
}

export interface AccessDecision {
  allowed: boolean;
  /** The DENYs that match if there are any, and otherwise the ALLOWs that match. */
  grants: Grant[];
}

/** Decides one request. If several permissions are given, an ALLOW of any of them counts, and so does a DENY. */
export function decidePermission(
  access: Access,
  permission: string | readonly string[],
  attributes: RequestAttributes,
  now: number,
): AccessDecision {
  const matching = [permission]
    .flat()
    .flatMap((name) => access.grants.get(name) ?? [])
    .filter((grant) => matchesGrant(grant, access.subject, attributes, now));
  const denies = matching.filter((grant) => grant.effect === "DENY");
  return denies.length > 0 ? { allowed: false, grants: denies } : { allowed: matching.length > 0, grants: matching };
}

/** Whether a permission is granted at all times and for every object. */
export function alwaysAllowed(access: Access, permission: string): boolean {
  // Every time condition is treated as having no value, so it fails in an ALLOW and matches in a DENY.
  const matching = (access.grants.get(permission) ?? []).filter((grant) =>
    grant.clauses.every((clause) =>
      clause.some((check) =>
        TIME_ATTRIBUTES.has(check.attribute)
          ? grant.effect === "DENY"
          : matchesCheck(check, grant, access.subject, {}, 0),
      ),
    ),
  );
  return matching.length > 0 && matching.every((grant) => grant.effect === "ALLOW");
}

/**
 * Whether a permission might be granted now for at least one object. Only the conditions on `global:` attributes and
 * on the `known` ones are evaluated. Any other condition is assumed to match in an ALLOW, and to fail in a DENY.
 */
export function possiblyAllowed(
  access: Access,
  permission: string,
  now: number,
  known: RequestAttributes = {},
): boolean {
  const matching = (access.grants.get(permission) ?? []).filter((grant) =>
    grant.clauses.every((clause) =>
      clause.some((check) =>
        check.attribute.startsWith("global:") || Object.hasOwn(known, check.attribute)
          ? matchesCheck(check, grant, access.subject, known, now)
          : grant.effect === "ALLOW",
      ),
    ),
  );
  return matching.length > 0 && matching.every((grant) => grant.effect === "ALLOW");
}
