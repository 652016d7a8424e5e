/**
 * Builds the pieces of SQL that the plans for a page share.
 *
 * Planning a statement over 20 partitions takes PostgreSQL several times longer than reading a page. So the text of a
 * statement depends only on the reader's access and the PageShape, and it is prepared and planned once. Whatever
 * differs between requests is in the PageRange, and enters the statement as parameters.
 */

import { DEFAULT_LIMITS, type Limits } from "../../../core/limits.js";
import { maxReadableBytes } from "../../../core/response-budget.js";
import { clampInstant, DAY_MICROS, formatInstant, MAX_TIMESTAMP, type Micros } from "../../../core/time.js";
import type { PageOrder, Position } from "../../../query/page.js";
import { type Bind, type SqlStatement, sqlParameters } from "../../sql/statement.js";
import { partitionName } from "../partitions.js";

/** The time range and the cursor of one request. The id in `after` is the stored id, not the encrypted one. */
export interface PageRange {
  now: Micros;
  from?: Micros;
  to?: Micros;
  after?: Position;
  /** The size at which the page ends early. */
  maxBytes?: number;
}

/** The properties of a request that affect the text of its statement. */
export interface PageShape {
  order: PageOrder;
  limit: number;
  /** True if `to` or the cursor excludes the newest records. */
  hasUpperBound: boolean;
  /** A larger record is returned as a placeholder. */
  maxRecordBytes: number;
}

export interface PageSqlBuilder extends PageShape {
  bind: Bind;
  /**
   * Like `bind`, but hides the value from PostgreSQL's planner, which then makes one plan for all values and keeps it.
   */
  bindOpaque: Bind;
  /** Returns the condition at which a scan starts, for buckets whose records are visible for `days`. */
  startBound(days: number): string;
  /**
   * Returns the condition at which a scan ends. An index scan would test it on every entry of an index page, so it is
   * cheaper to test it after a small LIMIT.
   */
  endBound(days: number): string;
  /** Returns the condition that a record is at most `days` old, and not older than `from`. */
  youngerThan(days: number): string;
  /** Returns an ORDER BY clause in the page's direction, on the `leading` columns and then the timestamp and the id. */
  orderBy(...leading: string[]): string;
  /** Returns the values of the statement's parameters for one request. */
  valuesFor(range: PageRange): SqlStatement["values"];
}

/** The columns that a plan needs to order a record, to test the policy on it, and to return it. */
export const CANDIDATE_COLUMNS = '"timestamp", id, bucket_id, has_lists, security_context, namespace, fields';

/**
 * Returns a FROM item that names the buckets' partitions. A condition on `bucket_id` would also be tested in each
 * index, which doubles the time of a page.
 */
export function partitionsSql(bucketIds: readonly number[]): string {
  return `(${bucketIds.map((id) => `TABLE ${partitionName(id)}`).join(" UNION ALL ")}) AS records`;
}

/** A parameter whose value is computed for each request. Those with the same name and type share a placeholder. */
class DeferredParameter {
  constructor(
    readonly name: string,
    readonly read: (range: PageRange) => string,
  ) {}
}

const MIN_ID = "0".repeat(32);
const MAX_ID = "f".repeat(32);

export function pageShape(
  order: PageOrder,
  limit: number,
  { to, after }: PageRange,
  limits: Limits = DEFAULT_LIMITS,
): PageShape {
  const hasUpperBound = to !== undefined || (order === "NEWEST_FIRST" && after !== undefined);
  return { order, limit, hasUpperBound, maxRecordBytes: maxReadableBytes(limits) };
}

export function pageSqlBuilder(shape: PageShape): PageSqlBuilder {
  const { values, bind } = sqlParameters();
  const bindOpaque: Bind = (value, type) => `(SELECT ${bind(value, type)})::${type}`;
  const newestFirst = shape.order === "NEWEST_FIRST";
  const earliestVisible = ({ now, from = 0 }: PageRange, days: number): Micros =>
    clampInstant(Math.max(from, now - days * DAY_MICROS));
  const instantParameter = (name: string, read: (range: PageRange) => Micros): string =>
    bindOpaque(new DeferredParameter(name, (range) => formatInstant(read(range))), "timestamptz");
  const positionParameter = (name: string, read: (range: PageRange) => Position): string =>
    `(${instantParameter(name, (range) => read(range).timestamp)}, ${bindOpaque(new DeferredParameter(name, (range) => read(range).id), "uuid")})`;
  const youngerThan = (days: number): string =>
    `"timestamp" >= ${instantParameter(`earliest ${days}`, (range) => earliestVisible(range, days))}`;

  // The time range and the cursor are combined into one bound. Given two bounds on the same side, an index scan may
  // start from the wrong one.
  function startBound(days: number): string {
    if (newestFirst) {
      const newest = ({ to = MAX_TIMESTAMP, after }: PageRange): Position =>
        after && after.timestamp < to ? after : { timestamp: to, id: MIN_ID };
      return shape.hasUpperBound ? `("timestamp", id) < ${positionParameter("start", newest)}` : "TRUE";
    }
    const oldest = (range: PageRange): Position => {
      const earliest = earliestVisible(range, days);
      return range.after && range.after.timestamp >= earliest ? range.after : { timestamp: earliest - 1, id: MAX_ID };
    };
    return `("timestamp", id) > ${positionParameter(`start ${days}`, oldest)}`;
  }

  function endBound(days: number): string {
    if (newestFirst) return youngerThan(days);
    return shape.hasUpperBound ? `"timestamp" < ${instantParameter("end", ({ to = MAX_TIMESTAMP }) => to)}` : "TRUE";
  }

  return {
    ...shape,
    bind,
    bindOpaque,
    youngerThan,
    startBound,
    endBound,
    orderBy: (...leading) =>
      `ORDER BY ${[...leading, '"timestamp"', "id"].map((column) => `${column} ${newestFirst ? "DESC" : "ASC"}`).join(", ")}`,
    valuesFor: (range) => values.map((value) => (value instanceof DeferredParameter ? value.read(range) : value)),
  };
}
