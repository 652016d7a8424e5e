/**
 * The general statement for a page of rows. A page starts after the (timestamp, id) of the previous page's last record,
 * so a deep page costs no more than the first. paging/plans.ts has faster statements for a page with no filter.
 */
import { DEFAULT_LIMITS, type Limits } from "../../core/limits.js";
import { maxReadableBytes } from "../../core/response-budget.js";
import type { PageOrder, Position } from "../../query/page.js";
import type { Selection } from "../../query/selection.js";
import { type Bind, type SqlStatement, sqlParameters } from "../sql/statement.js";
import { pageColumns } from "./paging/page-row.js";
import { groupCondition, instantSql, selectionGroups, visibleFieldsSql } from "./selection-sql.js";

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
