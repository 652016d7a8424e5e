import type { Order, Page, PageRequest, Position, VisibleRecord } from "../../query/page.js";
import type { Environment } from "../environment.js";
import type { Database } from "../postgres/database.js";
import { type Bind, parameters } from "../sql/statement.js";
import { shapeOf } from "./paging/frame.js";
import { readPlanned } from "./paging/planned.js";
import { type PageRow, pageColumns, storedIdOf, timestampOf } from "./paging/rows.js";
import { groupCondition, groupsOf, instantSql, type Selection, visibleFieldsSql } from "./selection.js";

/** The first `limit` selected records as a subquery, with `timestamp`, `id`, `bucket_id` and their visible `fields`. */
export function firstRecordsSql(
  selection: Selection,
  order: Order,
  limit: number,
  bind: Bind,
  after?: Position,
): string {
  const direction = order === "NEWEST_FIRST" ? "DESC" : "ASC";
  const orderAndLimit = `ORDER BY "timestamp" ${direction}, id ${direction} LIMIT ${Math.trunc(limit)}`;
  const past = after
    ? ` AND ("timestamp", id) ${direction === "DESC" ? "<" : ">"} (${instantSql(after.timestamp, bind)}, ${bind(after.id, "uuid")})`
    : "";
  const arms = groupsOf(selection.scope).map(
    (group) =>
      `(SELECT "timestamp", id, bucket_id, ${visibleFieldsSql(group, bind)} AS fields FROM records
        WHERE ${groupCondition(selection, group, bind)}${past} ${orderAndLimit})`,
  );
  return arms.length === 1 ? `${arms[0]} AS page` : `(${arms.join(" UNION ALL ")} ${orderAndLimit}) AS page`;
}

export async function readPage(
  db: Database,
  { ids }: Environment,
  selection: Selection,
  { order, first, after }: PageRequest,
  signal?: AbortSignal,
): Promise<Page<VisibleRecord>> {
  const stored = after && { timestamp: after.timestamp, id: ids.reveal(after.id) };
  const rows = await readRows(db, selection, order, first + 1, stored, signal);
  const names = new Map(selection.scope.buckets.map(({ bucket }) => [String(bucket.id), bucket.name]));
  const kept = rows.slice(0, first);
  const concealed = ids.conceal(kept.map(storedIdOf));
  return {
    nodes: kept.map((row, index) => ({
      timestamp: timestampOf(row),
      id: concealed[index] ?? "",
      bucket: names.get(row[1]) ?? "",
      json: row[2],
    })),
    hasNextPage: rows.length > first,
  };
}

async function readRows(
  db: Database,
  selection: Selection,
  order: Order,
  limit: number,
  after: Position | undefined,
  signal?: AbortSignal,
): Promise<PageRow[]> {
  const { scope, from, to, filter, search, batches } = selection;
  // Filters come in endless shapes, and their best plan depends on their values.
  const plain = !filter && !search && !batches && scope.buckets.length > 0;
  // Citus would bring a plan's candidates to its coordinator. The general statement is tested on its workers.
  if (plain && !(await db.hasCitus())) {
    const span = { now: scope.now * 1000, from, to, after };
    const rows = await readPlanned(db, groupsOf(scope), shapeOf(order, limit, span), span, signal);
    if (rows) return rows;
  }
  const { values, bind } = parameters();
  const direction = order === "NEWEST_FIRST" ? "DESC" : "ASC";
  const text = `SELECT ${pageColumns("fields")} FROM ${firstRecordsSql(selection, order, limit, bind, after)}
                ORDER BY "timestamp" ${direction}, id ${direction}`;
  // A filter that matches nothing reads its whole time range, and must not hold up the pages that have none.
  return db.query(batches ? "page" : search ? "scan" : filter ? "filter" : "page", { text, values }, signal);
}
