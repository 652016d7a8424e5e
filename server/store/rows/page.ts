/**
 * Reads pages of records. A page starts after the (timestamp, id) of the previous page's last record, so a deep page
 * costs no more than the first. A page with no filter or search is tried with the faster plans of paging/plans.ts.
 * Every other page, and every page that those plans give up on, is read with the general statement in this file.
 */
import { DEFAULT_LIMITS, type Limits } from "../../core/limits.js";
import { maxPageBytes, maxReadableBytes } from "../../core/response-budget.js";
import type { Page, PageOrder, PageRequest, Position, VisibleRecord } from "../../query/page.js";
import type { Selection } from "../../query/selection.js";
import type { Database, PoolName } from "../postgres/database.js";
import type { IdCipher } from "../record-ids.js";
import { takeRows } from "../sql/bounded-rows.js";
import { type Bind, type SqlStatement, sqlParameters } from "../sql/statement.js";
import { type PageRow, pageColumns, rowStoredId, rowTimestamp } from "./paging/page-row.js";
import type { PagePlanner } from "./paging/planner.js";
import { pageShape } from "./paging/sql-builder.js";
import { groupCondition, instantSql, selectionGroups, visibleFieldsSql } from "./selection-sql.js";

export class PageReader {
  readonly #db: Database;
  readonly #planner: PagePlanner;

  constructor(db: Database, planner: PagePlanner) {
    this.#db = db;
    this.#planner = planner;
  }

  async read(
    selection: Selection,
    { order, first, after, maxBytes: requestedBytes = Number.POSITIVE_INFINITY }: PageRequest,
    ids: IdCipher,
    signal?: AbortSignal,
  ): Promise<Page<VisibleRecord>> {
    const storedAfter = after && { timestamp: after.timestamp, id: ids.decrypt(after.id) };
    const maxBytes = Math.min(requestedBytes, maxPageBytes(this.#db.limits));
    // One extra row tells whether another page follows.
    const rows = await this.#readRows(selection, order, first + 1, maxBytes, storedAfter, signal);
    const bucketNames = new Map(selection.scope.buckets.map(({ bucket }) => [String(bucket.id), bucket.name]));
    const { rows: pageRows, hasMore } = takeRows(rows, first, maxBytes);
    const publicIds = ids.encrypt(pageRows.map(rowStoredId));
    const nodes = pageRows.map((row, index) => {
      const [, bucketId, json] = row;
      return {
        timestamp: rowTimestamp(row),
        id: publicIds[index] ?? "",
        bucket: bucketNames.get(bucketId) ?? "",
        json,
      };
    });
    return { nodes, hasNextPage: hasMore };
  }

  async #readRows(
    selection: Selection,
    order: PageOrder,
    limit: number,
    maxBytes: number,
    after: Position | undefined,
    signal?: AbortSignal,
  ): Promise<PageRow[]> {
    const { limits } = this.#db;
    const { scope, from, to, filter, search, batches } = selection;
    // A filtered page gets no prepared plan, because filters vary endlessly and their best plan depends on their values.
    const unfiltered = !filter && !search && !batches && scope.buckets.length > 0;
    // Citus would fetch all of a plan's candidates to its coordinator, but runs the general statement on its workers.
    if (unfiltered && !(await this.#db.hasCitus())) {
      const range = { now: scope.now * 1000, from, to, after, maxBytes };
      const rows = await this.#planner.read(this.#db, scope, pageShape(order, limit, range, limits), range, signal);
      if (rows) return rows;
    }
    const statement = generalPageStatement(selection, order, limit, after, limits);
    return this.#db.query(choosePool(selection), { ...statement, maxBytes }, signal);
  }
}

/** A filter or search that matches nothing reads its whole time range, so it must not hold up the unfiltered pages. */
function choosePool({ batches, search, filter }: Selection): PoolName {
  if (batches) return "page";
  if (search) return "scan";
  return filter ? "filter" : "page";
}

/** The statement that can read a page of any selection. PostgreSQL plans it anew for each request. */
export function generalPageStatement(
  selection: Selection,
  order: PageOrder,
  limit: number,
  after?: Position,
  limits: Limits = DEFAULT_LIMITS,
): SqlStatement {
  const { values, bind } = sqlParameters();
  const direction = order === "NEWEST_FIRST" ? "DESC" : "ASC";
  const text = `SELECT ${pageColumns("fields", maxReadableBytes(limits))} FROM ${firstRecordsSql(selection, order, limit, bind, after)}
                ORDER BY "timestamp" ${direction}, id ${direction}`;
  return { text, values };
}

/**
 * Returns a subquery for the first `limit` selected records, with the columns `timestamp`, `id`, `bucket_id` and the
 * visible `fields`.
 */
export function firstRecordsSql(
  selection: Selection,
  order: PageOrder,
  limit: number,
  bind: Bind,
  after?: Position,
): string {
  const direction = order === "NEWEST_FIRST" ? "DESC" : "ASC";
  const orderAndLimit = `ORDER BY "timestamp" ${direction}, id ${direction} LIMIT ${Math.trunc(limit)}`;
  const afterCondition = after
    ? ` AND ("timestamp", id) ${direction === "DESC" ? "<" : ">"} (${instantSql(after.timestamp, bind)}, ${bind(after.id, "uuid")})`
    : "";
  const branches = selectionGroups(selection).map(
    (group) =>
      `(SELECT "timestamp", id, bucket_id, ${visibleFieldsSql(group, bind)} AS fields FROM records
        WHERE ${groupCondition(selection, group, bind)}${afterCondition} ${orderAndLimit})`,
  );
  return branches.length === 1
    ? `${branches[0]} AS page`
    : `(${branches.join(" UNION ALL ")} ${orderAndLimit}) AS page`;
}
