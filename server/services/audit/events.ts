/** The records of dt.system.events. None holds a secret, or a value from a filter or a search. */

import type { PailError } from "../../core/errors.js";
import type { Grant } from "../../policy/access/grant.js";
import type { Filter } from "../../query/filter.js";

export type AuditEvent = Record<string, unknown>;

/** The part of a session that an event records. */
interface Asker {
  requestId: string;
  caller: { user: { id: string; name: string }; token?: { id: string }; actor?: string } | undefined;
}

/** For what Pail does on behalf of whoever holds the database. */
export const OPERATOR: Asker = { requestId: "", caller: { user: { id: "pail:operator", name: "pail:operator" } } };

function event({ requestId, caller }: Asker, kind: string, type: string): AuditEvent {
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

export function queryEvent(asker: Asker, query: string, grants: readonly Grant[], details: AuditEvent): AuditEvent {
  return Object.assign(event(asker, "QUERY_EXECUTION_EVENT", query), details, { grants: summarize(grants) });
}

export function refusalEvent(asker: Asker, operation: string, { code, message, details }: PailError): AuditEvent {
  return {
    ...event(asker, "REFUSAL_EVENT", operation),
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

export function changeEvent(asker: Asker, { type, object, before = {}, after = {} }: ChangeDescription): AuditEvent {
  const prefixed = (prefix: string, state: object): AuditEvent =>
    Object.fromEntries(Object.entries(state).map(([key, value]) => [`${prefix}.${key}`, value]));
  return {
    ...event(asker, "AUDIT_EVENT", type),
    "object.name": object,
    ...prefixed("before", before),
    ...prefixed("after", after),
  };
}

export function filteredFields(filter: Filter | undefined): string[] | undefined {
  const namesIn = (node: Filter): string[] =>
    node.kind === "field" ? [node.field] : node.kind === "not" ? namesIn(node.part) : node.parts.flatMap(namesIn);
  return filter && [...new Set(namesIn(filter))];
}

interface GrantSummary {
  policy: string;
  group?: string;
  boundary?: string;
  lines: number[];
}

const summaries = new WeakMap<readonly Grant[], GrantSummary[]>();

function summarize(grants: readonly Grant[]): GrantSummary[] {
  const known = summaries.get(grants);
  if (known) return known;
  const bySource = new Map<string, GrantSummary>();
  for (const { policy, group, boundary, line } of grants.map(({ source }) => source)) {
    const key = JSON.stringify([policy, group, boundary]);
    const summary = bySource.get(key) ?? { policy, group, boundary, lines: [] };
    if (!summary.lines.includes(line)) summary.lines.push(line);
    bySource.set(key, summary);
  }
  const summary = [...bySource.values()];
  summaries.set(grants, summary);
  return summary;
}
