/** Builds the audit records of dt.system.events. They never contain a secret, or a value from a filter or a search. */

import type { PailError } from "../../core/errors.js";
import type { Grant } from "../../policy/access/grant.js";
import type { Filter } from "../../query/filter.js";

export type AuditEvent = Record<string, unknown>;

/** The part of a session that an event records. */
interface Requester {
  requestId: string;
  caller: { user: { id: string; name: string }; token?: { id: string }; actor?: string } | undefined;
}

/**
 * The requester of changes that need no token because they come from whoever controls the database, such as start-up.
 */
export const OPERATOR: Requester = { requestId: "", caller: { user: { id: "pail:operator", name: "pail:operator" } } };

function baseEvent({ requestId, caller }: Requester, kind: string, type: string): AuditEvent {
  return {
    "event.provider": "pail",
    "event.kind": kind,
    "event.type": type,
    "user.name": caller?.actor ?? caller?.user.name,
    "user.acting_as": caller?.actor === undefined ? undefined : caller.user.name,
    "token.id": caller?.token?.id,
    "request.id": requestId || undefined,
  };
}

export function queryEvent(
  requester: Requester & { shareKey: string },
  query: string,
  grants: readonly Grant[],
  details: AuditEvent,
): AuditEvent {
  const event = baseEvent(requester, "QUERY_EXECUTION_EVENT", query);
  const name = event["user.name"];
  // These repeat Pail's own fields under Grail's names, so that queries which were written for Grail find them.
  const grailFields = {
    user: name,
    "user.id": requester.shareKey,
    "user.email": /^[^@\s]+@[^@\s]+$/.test(String(name)) ? name : undefined,
    query_id: event["request.id"],
    bucket: details.buckets,
    "analysis_timeframe.start": details.from,
    "analysis_timeframe.end": details.to,
  };
  return Object.assign(event, grailFields, details, { grants: summarizeGrants(grants) });
}

export function refusalEvent(
  requester: Requester,
  operation: string,
  { code, message, details }: PailError,
): AuditEvent {
  return {
    ...baseEvent(requester, "REFUSAL_EVENT", operation),
    "error.code": code,
    "error.message": message,
    missing_permissions: details.missingPermissions,
  };
}

export interface ChangeDescription {
  /** Such as `bucket.update`. */
  type: string;
  /** The name of what changed. */
  object: string;
  before?: object;
  after?: object;
}

export function changeEvent(
  requester: Requester,
  { type, object, before = {}, after = {} }: ChangeDescription,
): AuditEvent {
  const prefixed = (prefix: string, state: object): AuditEvent =>
    Object.fromEntries(Object.entries(state).map(([key, value]) => [`${prefix}.${key}`, value]));
  return {
    ...baseEvent(requester, "AUDIT_EVENT", type),
    "object.name": object,
    ...prefixed("before", before),
    ...prefixed("after", after),
  };
}

/** The names of the fields that a filter tests, without the values that it compares them with. */
export function filteredFields(filter: Filter | undefined): string[] | undefined {
  return filter && [...new Set(fieldNames(filter))];
}

function fieldNames(filter: Filter): string[] {
  if (filter.kind === "field") return [filter.field];
  if (filter.kind === "anyField") return [];
  if (filter.kind === "not") return fieldNames(filter.part);
  return filter.parts.flatMap(fieldNames);
}

interface GrantSummary {
  policy: string;
  group?: string;
  boundary?: string;
  lines: number[];
}

/** A cached scope passes the same array of grants for every query, so its summary is computed once. */
const summaryCache = new WeakMap<readonly Grant[], GrantSummary[]>();

/** Groups grants by the policy, group and boundary that they came from, and lists their lines in the policy. */
function summarizeGrants(grants: readonly Grant[]): GrantSummary[] {
  const cached = summaryCache.get(grants);
  if (cached) return cached;
  const bySource = new Map<string, GrantSummary>();
  for (const { policy, group, boundary, line } of grants.map(({ source }) => source)) {
    const key = JSON.stringify([policy, group, boundary]);
    const summary = bySource.get(key) ?? { policy, group, boundary, lines: [] };
    if (!summary.lines.includes(line)) summary.lines.push(line);
    bySource.set(key, summary);
  }
  const summary = [...bySource.values()];
  summaryCache.set(grants, summary);
  return summary;
}
