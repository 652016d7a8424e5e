/** Checks the permissions that manage the environment, as opposed to those that read records. */

import { forbidden } from "../../core/errors.js";
import { decidePermission, type RequestAttributes } from "../../policy/access/decide.js";
import type { Grant } from "../../policy/access/grant.js";
import type { ManagementPermission } from "../../policy/catalog/catalog.js";
import { queryEvent } from "../audit/events.js";
import { type Caller, requireCaller, type Session } from "../session.js";

export function hasPermission(
  caller: Caller,
  permission: ManagementPermission,
  attributes: RequestAttributes = {},
): boolean {
  return decidePermission(caller.access, permission, attributes, Date.now()).allowed;
}

/** Returns the ALLOW grants that apply, or throws FORBIDDEN. `action` completes the message "You may not …". */
export function requirePermission(
  caller: Caller,
  permission: ManagementPermission,
  action: string,
  attributes: RequestAttributes = {},
): Grant[] {
  const { allowed, grants } = decidePermission(caller.access, permission, attributes, Date.now());
  if (!allowed) throw forbidden(action, [permission], caller.access);
  return grants;
}

/** Requires the permission for a query, and records the query in the audit trail. */
export function authorizeQuery(
  session: Session,
  permission: ManagementPermission,
  query: string,
  attributes: RequestAttributes = {},
): Caller {
  const caller = requireCaller(session);
  auditQuery(session, query, requirePermission(caller, permission, `query ${query}`, attributes));
  return caller;
}

/**
 * Records a query in the audit trail once per request, even if GraphQL resolves it for many objects. Throws if the
 * request has no token.
 */
export function auditQuery(
  session: Session,
  query: string,
  grants: readonly Grant[] = [],
  details: Record<string, unknown> = {},
): void {
  requireCaller(session);
  const key = query + JSON.stringify(details);
  if (session.auditedEvents.has(key)) return;
  session.trail.add(queryEvent(session, query, grants, details), session.shareKey);
  session.auditedEvents.add(key);
}
