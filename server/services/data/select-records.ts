/**
 * Turns a caller's query into the Selection that the store reads. This is where the access check for records happens.
 */

import { badInput, forbidden, limitExceeded, PailError, quoted } from "../../core/errors.js";
import type { Limits } from "../../core/limits.js";
import { checkText } from "../../core/storable.js";
import { formatInstant, resolveTime, type TimeExpression } from "../../core/time.js";
import { recordScope, withinBuckets } from "../../policy/access/scope.js";
import { canonicalBucketName } from "../../policy/catalog/buckets.js";
import { ENTITIES_TABLE } from "../../policy/catalog/tables.js";
import { parseFilter } from "../../query/filter.js";
import type { Selection } from "../../query/selection.js";
import { type AuditEvent, filteredFields } from "../audit/events.js";
import { auditQuery } from "../auth/permissions.js";
import { type Caller, requireCaller, type Session } from "../session.js";

/** The arguments that all queries of records share, as the API gives them and before they are validated. */
export interface RecordQuery {
  table: string;
  buckets?: readonly string[] | null;
  from?: TimeExpression | null;
  to?: TimeExpression | null;
  filter?: unknown;
  search?: string | null;
}

const MAX_SEARCH_LENGTH = 1000;

/**
 * Checks the caller's access and validates the query. A bucket that the caller cannot read is reported as not found.
 */
export function buildSelection({ access, environment }: Caller, limits: Limits, query: RecordQuery): Selection {
  const { table, search } = query;
  if (table === ENTITIES_TABLE) throw badInput('Entities are read through views: entities(view: "dt.entity").');
  let scope = recordScope(access, environment, table, Date.now());
  if (scope.buckets.length === 0) throw forbidden(`read the table ${table}`, scope.missingPermissions, access);
  if (query.buckets) {
    const names = new Set(query.buckets.map(canonicalBucketName));
    scope = withinBuckets(scope, ({ name }) => names.has(name));
    const missing = [...names].find((name) => !scope.buckets.some(({ bucket }) => bucket.name === name));
    if (missing !== undefined)
      throw new PailError("NOT_FOUND", `The table ${table} has no bucket ${quoted(missing)} that you can read.`);
  }
  const from = resolveTime(query.from, scope.now);
  const to = resolveTime(query.to, scope.now);
  if (from !== undefined && to !== undefined && from > to) throw badInput("`from` lies after `to`.");
  if (search) {
    checkText(search, "The search text");
    if (search.length > MAX_SEARCH_LENGTH)
      throw limitExceeded("searchLength", MAX_SEARCH_LENGTH, "The search text is too long");
  }
  return {
    scope,
    from,
    to,
    filter: query.filter == null ? undefined : parseFilter(query.filter, limits),
    search: search || undefined,
  };
}

/** Builds the selection, and records the query in the audit trail as the operation `name`. */
export function selectAndAudit(session: Session, name: string, query: RecordQuery): Selection {
  const selection = buildSelection(requireCaller(session), session.db.limits, query);
  auditQuery(session, name, selection.scope.grants, selectionAuditFields(selection));
  return selection;
}

/**
 * Describes a selection for the audit trail. Filter values and search text are left out, since they may be sensitive.
 */
export function selectionAuditFields({ scope, from, to, filter, search }: Selection): AuditEvent {
  return {
    table: scope.table,
    buckets: scope.buckets.map(({ bucket }) => bucket.name),
    from: from === undefined ? undefined : formatInstant(from),
    to: to === undefined ? undefined : formatInstant(to),
    filtered_fields: filteredFields(filter),
    searched: search === undefined ? undefined : true,
  };
}

export function checkResultLimit(
  argument: string,
  count: number,
  limit: "pageSize" | "summaryRows",
  limits: Limits,
): void {
  if (count < 0) throw badInput(`\`${argument}\` must not be negative.`);
  if (count > limits[limit]) throw limitExceeded(limit, limits[limit], `\`${argument}\` is ${count}`);
}
