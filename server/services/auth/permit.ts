/** The one check of a managing permission. */

import { forbidden } from "../../core/errors.js";
import { type Attributes, decide } from "../../policy/access/decide.js";
import type { Grant } from "../../policy/access/grant.js";
import type { ManagingPermission } from "../../policy/catalog/catalog.js";
import { queryEvent } from "../audit/events.js";
import { type Caller, callerOf, type Session } from "../session.js";

export function may(caller: Caller, permission: ManagingPermission, attributes: Attributes = {}): boolean {
  return decide(caller.access, permission, attributes, Date.now()).allowed;
}

/** Gives the ALLOWs that hold, or throws FORBIDDEN. `action` continues "You may not". */
export function permit(
  caller: Caller,
  permission: ManagingPermission,
  action: string,
  attributes: Attributes = {},
): Grant[] {
  const { allowed, grants } = decide(caller.access, permission, attributes, Date.now());
  if (!allowed) throw forbidden(action, [permission]);
  return grants;
}

/** `permit` for a query, which it also records. */
export function permitQuery(
  session: Session,
  permission: ManagingPermission,
  query: string,
  attributes: Attributes = {},
): Caller {
  const caller = callerOf(session);
  auditQuery(session, query, permit(caller, permission, `query ${query}`, attributes));
  return caller;
}

const audited = new WeakMap<Session, Set<string>>();

/** Records a query once in a request, however many objects it is asked of. Throws for an anonymous caller. */
export function auditQuery(
  session: Session,
  query: string,
  grants: readonly Grant[] = [],
  details: Record<string, unknown> = {},
): void {
  callerOf(session);
  const key = query + JSON.stringify(details);
  const seen = audited.get(session) ?? new Set();
  if (seen.has(key)) return;
  session.trail.add(queryEvent(session, query, grants, details));
  audited.set(session, seen.add(key));
}
