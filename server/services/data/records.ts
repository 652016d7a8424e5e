/** The operations on stored records: pages, summaries, discovery, bucket sizes and deletes. */
import { badInput, limitExceeded, PailError, quoted } from "../../core/errors.js";
import type { Micros } from "../../core/time.js";
import { recordScope, withinBuckets } from "../../policy/access/scope.js";
import { SYSTEM_TABLE } from "../../policy/catalog/tables.js";
import type { FieldSummary, FieldValue } from "../../query/discovery.js";
import { checkFieldName } from "../../query/filter.js";
import type { Page, PageOrder, VisibleRecord } from "../../query/page.js";
import type { Aggregation, Summary } from "../../query/summary.js";
import { parseRecordCursor } from "../../store/cursor.js";
import type { Bucket } from "../../store/environment.js";
import { auditQuery, requirePermission } from "../auth/permissions.js";
import { requireCaller, requireCallerForChange, type Session } from "../session.js";
import { deleteAndAudit } from "./deletion.js";
import {
  buildSelection,
  checkResultLimit,
  type RecordQuery,
  selectAndAudit,
  selectionAuditFields,
} from "./select-records.js";

/** A query that has passed its checks but has not run yet. The page and the count are each read only if asked for. */
export interface LazyConnection<T> {
  page(): Promise<Page<T>>;
  count(): Promise<number>;
}

/** Returns a connection that runs each of the two functions at most once. */
export function lazyConnection<T>(page: () => Promise<Page<T>>, count: () => Promise<number>): LazyConnection<T> {
  let paged: Promise<Page<T>> | undefined;
  let counted: Promise<number> | undefined;
  return { page: () => (paged ??= page()), count: () => (counted ??= count()) };
}

export function listRecords(
  session: Session,
  query: RecordQuery,
  order: PageOrder,
  first: number,
  cursor?: string | null,
): LazyConnection<VisibleRecord> {
  const { db, recordStore, signal } = session;
  const { environment } = requireCaller(session);
  const selection = selectAndAudit(session, "records", query);
  checkResultLimit("first", first, "pageSize", db.limits);
  const after = cursor == null ? undefined : parseRecordCursor(cursor);
  return lazyConnection(
    () => recordStore.readPage(selection, { order, first, after }, environment.ids, signal),
    () => recordStore.count(selection, signal),
  );
}

interface AggregationInput {
  function: Aggregation["function"];
  field: string;
  percentile?: number | null;
  as?: string | null;
}

export interface SummaryQuery extends RecordQuery {
  by?: readonly string[] | null;
  interval?: Micros | null;
  aggregations?: readonly AggregationInput[] | null;
  limit: number;
}

const MAX_SUMMARY_COLUMNS = 50;

export function summarize(session: Session, query: SummaryQuery): Promise<Summary> {
  const selection = selectAndAudit(session, "summarize", query);
  checkResultLimit("limit", query.limit, "summaryRows", session.db.limits);
  const by = [...new Set(query.by)];
  const aggregations = (query.aggregations ?? []).map(parseAggregation);
  if (by.length + aggregations.length > MAX_SUMMARY_COLUMNS)
    throw limitExceeded("summaryColumns", MAX_SUMMARY_COLUMNS, "There are too many groups and aggregations");
  for (const field of [...by, ...aggregations.map((each) => each.field)]) checkFieldName(field);
  const repeated = aggregations.find((each, index) => aggregations.findIndex((other) => other.as === each.as) < index);
  if (repeated) throw badInput(`Two aggregations are named ${quoted(repeated.as)}. Give one another name with \`as\`.`);
  return session.recordStore.summarize(
    selection,
    { by, interval: query.interval ?? undefined, aggregations, limit: query.limit },
    session.signal,
  );
}

/** Validates an aggregation, and gives it a default name such as `avg(duration)` or `p95(duration)`. */
function parseAggregation({ function: name, field, percentile, as }: AggregationInput): Aggregation {
  const hasPercentile = percentile != null;
  if (hasPercentile !== (name === "PERCENTILE") || (hasPercentile && (percentile < 0 || percentile > 100))) {
    throw badInput("PERCENTILE needs a `percentile` from 0 to 100, and no other function takes one.");
  }
  const defaultName = `${hasPercentile ? `p${percentile}` : name.toLowerCase()}(${field})`;
  return { function: name, field, percentile: percentile ?? undefined, as: as ?? defaultName };
}

export function listFields(session: Session, query: RecordQuery, limit: number): Promise<FieldSummary[]> {
  const selection = selectAndAudit(session, "fields", query);
  checkResultLimit("limit", limit, "summaryRows", session.db.limits);
  return session.recordStore.discoverFields(selection, limit, session.signal);
}

export function listFieldValues(
  session: Session,
  query: RecordQuery,
  field: string,
  limit: number,
): Promise<FieldValue[]> {
  const selection = selectAndAudit(session, "fieldValues", query);
  checkResultLimit("limit", limit, "summaryRows", session.db.limits);
  checkFieldName(field);
  return session.recordStore.discoverValues(selection, field, limit, session.signal);
}

/**
 * Returns a bucket's record count or size. Either would reveal hidden data, so the result is null unless the caller
 * sees every record in the bucket and, for the size, every field.
 */
export async function measureBucket(
  session: Session,
  bucket: Bucket,
  measure: "recordCount" | "sizeBytes",
): Promise<number | null> {
  const { access, environment } = requireCaller(session);
  const scope = withinBuckets(recordScope(access, environment, bucket.table, Date.now()), ({ id }) => id === bucket.id);
  const [bucketScope] = scope.buckets;
  if (bucketScope?.predicate.kind !== "everything" || bucketScope.days < bucketScope.bucket.retentionDays) return null;
  if (measure === "sizeBytes" && bucketScope.hidden.length > 0) return null;
  auditQuery(session, measure, scope.grants, { table: bucket.table });
  return measure === "sizeBytes"
    ? session.recordStore.sizeInBytes(scope)
    : session.recordStore.count({ scope }, session.signal);
}

/** Deletes the visible records that a query selects, or in a dry run only counts them. */
export function deleteRecords(session: Session, query: RecordQuery, dryRun: boolean): Promise<number> {
  const caller = requireCallerForChange(session);
  requirePermission(caller, "storage:records:delete", "delete records");
  if (query.table === SYSTEM_TABLE)
    throw new PailError("FORBIDDEN", "Nobody may delete from a system bucket.", { missingPermissions: [] });
  if (dryRun) return session.recordStore.count(selectAndAudit(session, "deleteRecords", query), session.signal);
  const selection = buildSelection(caller, session.db.limits, query);
  return deleteAndAudit(session, "records.delete", query.table, selectionAuditFields(selection), (tx) =>
    session.recordStore.delete(tx, selection, session.signal),
  );
}
