import { badInput, limitExceeded, PailError, quoted } from "../../core/errors.js";
import type { Micros } from "../../core/time.js";
import { recordScope, withinBuckets } from "../../policy/access/scope.js";
import { SYSTEM_TABLE } from "../../policy/catalog/tables.js";
import { checkFieldName } from "../../query/filter.js";
import type { Order, Page, VisibleRecord } from "../../query/page.js";
import { parseRecordCursor } from "../../store/cursor.js";
import type { Bucket } from "../../store/environment.js";
import { countRecords, measureBuckets } from "../../store/rows/count.js";
import { deleteSelected } from "../../store/rows/delete.js";
import { discoverFields, discoverValues, type FieldSummary, type FieldValue } from "../../store/rows/discover.js";
import { readPage } from "../../store/rows/page.js";
import { type Aggregation, type Summary, summarizeRecords } from "../../store/rows/summarize.js";
import { auditQuery, permit } from "../auth/permit.js";
import { callerOf, changerOf, type Session } from "../session.js";
import { auditedDeletion } from "./deletion.js";
import { checkCount, describeSelection, type RecordQuery, select, selectRecords } from "./select-records.js";

/** Checked, and not yet run: a caller pays only for the part that they ask for. */
export interface Connection<T> {
  page(): Promise<Page<T>>;
  count(): Promise<number>;
}

export function connection<T>(page: () => Promise<Page<T>>, count: () => Promise<number>): Connection<T> {
  let paged: Promise<Page<T>> | undefined;
  let counted: Promise<number> | undefined;
  return { page: () => (paged ??= page()), count: () => (counted ??= count()) };
}

export function readRecords(
  session: Session,
  query: RecordQuery,
  order: Order,
  first: number,
  cursor?: string | null,
): Connection<VisibleRecord> {
  const { db, signal } = session;
  const { environment } = callerOf(session);
  const selection = selectRecords(session, "records", query);
  checkCount("first", first, "pageSize", db.limits);
  const after = cursor == null ? undefined : parseRecordCursor(cursor);
  return connection(
    () => readPage(db, environment, selection, { order, first, after }, signal),
    () => countRecords(db, selection, signal),
  );
}

export interface SummaryQuery extends RecordQuery {
  by?: readonly string[] | null;
  interval?: Micros | null;
  aggregations?:
    | readonly { function: Aggregation["function"]; field: string; percentile?: number | null; as?: string | null }[]
    | null;
  limit: number;
}

const MAX_SUMMARY_COLUMNS = 50;

export function summarize(session: Session, query: SummaryQuery): Promise<Summary> {
  const selection = selectRecords(session, "summarize", query);
  checkCount("limit", query.limit, "summaryRows", session.db.limits);
  const by = [...new Set(query.by)];
  const aggregations = (query.aggregations ?? []).map(({ function: name, field, percentile, as }): Aggregation => {
    if (
      (name === "PERCENTILE") !== (percentile != null) ||
      (percentile != null && (percentile < 0 || percentile > 100))
    ) {
      throw badInput("PERCENTILE needs a `percentile` from 0 to 100, and no other function takes one.");
    }
    const label = `${percentile == null ? name.toLowerCase() : `p${percentile}`}(${field})`;
    return { function: name, field, percentile: percentile ?? undefined, as: as ?? label };
  });
  if (by.length + aggregations.length > MAX_SUMMARY_COLUMNS)
    throw limitExceeded("summaryColumns", MAX_SUMMARY_COLUMNS, "There are too many groups and aggregations");
  for (const field of [...by, ...aggregations.map((each) => each.field)]) checkFieldName(field);
  const repeated = aggregations.find((each, index) => aggregations.findIndex((other) => other.as === each.as) < index);
  if (repeated) throw badInput(`Two aggregations are named ${quoted(repeated.as)}. Give one another name with \`as\`.`);
  return summarizeRecords(
    session.db,
    selection,
    { by, interval: query.interval ?? undefined, aggregations, limit: query.limit },
    session.signal,
  );
}

export function listFields(session: Session, query: RecordQuery, limit: number): Promise<FieldSummary[]> {
  const selection = selectRecords(session, "fields", query);
  checkCount("limit", limit, "summaryRows", session.db.limits);
  return discoverFields(session.db, selection, limit, session.signal);
}

export function listFieldValues(
  session: Session,
  query: RecordQuery,
  field: string,
  limit: number,
): Promise<FieldValue[]> {
  const selection = selectRecords(session, "fieldValues", query);
  checkCount("limit", limit, "summaryRows", session.db.limits);
  checkFieldName(field);
  return discoverValues(session.db, selection, field, limit, session.signal);
}

/** Null unless the caller sees every record, and for the size every field too: either would tell of what is hidden. */
export async function measureBucket(
  session: Session,
  bucket: Bucket,
  measure: "recordCount" | "sizeBytes",
): Promise<number | null> {
  const { access, environment } = callerOf(session);
  const scope = withinBuckets(recordScope(access, environment, bucket.table, Date.now()), ({ id }) => id === bucket.id);
  const [seen] = scope.buckets;
  if (seen?.predicate.kind !== "everything" || seen.days < seen.bucket.retentionDays) return null;
  if (measure === "sizeBytes" && seen.hidden.length > 0) return null;
  auditQuery(session, measure, scope.grants, { table: bucket.table });
  return measure === "sizeBytes"
    ? measureBuckets(session.db, scope)
    : countRecords(session.db, { scope }, session.signal);
}

/** Deletes the visible records that a query selects, or in a dry run only counts them. */
export function deleteRecords(session: Session, query: RecordQuery, dryRun: boolean): Promise<number> {
  const caller = changerOf(session);
  permit(caller, "storage:records:delete", "delete records");
  if (query.table === SYSTEM_TABLE)
    throw new PailError("FORBIDDEN", "Nobody may delete from a system bucket.", { missingPermissions: [] });
  if (dryRun) return countRecords(session.db, selectRecords(session, "deleteRecords", query), session.signal);
  const selection = select(caller, session.db.limits, query);
  return auditedDeletion(session, "records.delete", query.table, describeSelection(selection), (client) =>
    deleteSelected(client, selection),
  );
}
