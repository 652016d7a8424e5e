import { TIME_ATTRIBUTES } from "../../core/calendar.js";
import { evaluateGlobalCheck } from "./global.js";
import type { Access, Check, Grant, Subject } from "./grant.js";
import { passes } from "./test.js";

/** Attribute → its value in a request, as `passes` takes it. */
export type Attributes = Readonly<Record<string, unknown>>;

/** A condition that Pail has no value for fails in an ALLOW and holds in a DENY. */
export function matchesCheck(check: Check, grant: Grant, subject: Subject, attributes: Attributes, now: number): boolean {
  const denies = grant.effect === "DENY";
  if (check.attribute.startsWith("global:")) return evaluateGlobalCheck(check, subject, now) ?? denies;
  if (denies && check.attribute === "storage:query-consumption") return true;
  const value = attributes[check.attribute];
  return value === undefined ? denies : passes(check.test, value);
}

function matchesGrant(grant: Grant, subject: Subject, attributes: Attributes, now: number): boolean {
  for (const clause of grant.clauses) {
    if (!clause.some((check) => matchesCheck(check, grant, subject, attributes, now))) return false;
  }
  return true;
}

export interface AccessDecision {
  allowed: boolean;
  /** The DENYs that hold if there are any, else the ALLOWs that hold. */
  grants: Grant[];
}

/** Some ALLOW holds, and no DENY does. With several permissions, an ALLOW of any counts and so does a DENY of any. */
export function decide(
  access: Access,
  permission: string | readonly string[],
  attributes: Attributes,
  now: number,
): AccessDecision {
  const holding = [permission]
    .flat()
    .flatMap((name) => access.grants.get(name) ?? [])
    .filter((grant) => matchesGrant(grant, access.subject, attributes, now));
  const denies = holding.filter((grant) => grant.effect === "DENY");
  return denies.length > 0 ? { allowed: false, grants: denies } : { allowed: holding.length > 0, grants: holding };
}

/** Whether a permission is granted at all times and for every object. */
export function alwaysAllowed(access: Access, permission: string): boolean {
  // A time condition, like any other whose value is unknown, fails in an ALLOW and holds in a DENY.
  const holding = (access.grants.get(permission) ?? []).filter((grant) =>
    grant.clauses.every((clause) =>
      clause.some((check) =>
        TIME_ATTRIBUTES.has(check.attribute)
          ? grant.effect === "DENY"
          : matchesCheck(check, grant, access.subject, {}, 0),
      ),
    ),
  );
  return holding.length > 0 && holding.every((grant) => grant.effect === "ALLOW");
}

/** Whether a permission might be granted now for some object: its conditions on objects are given the benefit. */
export function possiblyAllowed(access: Access, permission: string, now: number): boolean {
  const holding = (access.grants.get(permission) ?? []).filter((grant) =>
    grant.clauses.every((clause) =>
      clause.some((check) =>
        check.attribute.startsWith("global:")
          ? matchesCheck(check, grant, access.subject, {}, now)
          : grant.effect === "ALLOW",
      ),
    ),
  );
  return holding.length > 0 && holding.every((grant) => grant.effect === "ALLOW");
}
