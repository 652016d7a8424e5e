import type { Database } from "../database.js";
import type { Environment } from "../environment.js";
import { type Bind, nameOf, parameters } from "../sql/statement.js";
import { type Micros, microsSql } from "../time.js";
import { groupCondition, groupsOf, instantSql, type Selection, visibleFieldsSql } from "./selection.js";

export type Order = "NEWEST_FIRST" | "OLDEST_FIRST";

/** A place in the order of (time, id), with the id as callers see it. */
export interface Position {
  timestamp: Micros;
  id: string;
}

export interface PageRequest {
  order: Order;
  first: number;
  after?: Position;
}

export interface VisibleRecord extends Position {
  bucket: string;
  /** The visible fields, as the JSON text that the database gave. */
  json: string;
}

export interface Page<T> {
  nodes: T[];
  hasNextPage: boolean;
}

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
  request: PageRequest,
  signal?: AbortSignal,
): Promise<Page<VisibleRecord>> {
  const { order, first, after } = request;
  const { values, bind } = parameters();
  const source = firstRecordsSql(selection, order, first + 1, bind, after && { ...after, id: ids.reveal(after.id) });
  const direction = order === "NEWEST_FIRST" ? "DESC" : "ASC";
  const text = `SELECT ${microsSql('"timestamp"')}, encode(uuid_send(id), 'hex'), bucket_id, fields FROM ${source}
                ORDER BY "timestamp" ${direction}, id ${direction}`;
  // Filters come in endless shapes, and their best plan depends on their values.
  const plain = !selection.filter && !selection.search && !selection.batches;
  const statement = { text, values, name: plain ? nameOf(text) : undefined };
  const rows = await db.query<[string, string, string, string]>(selection.search ? "scan" : "page", statement, signal);
  const names = new Map(selection.scope.buckets.map(({ bucket }) => [String(bucket.id), bucket.name]));
  const kept = rows.slice(0, first);
  const concealed = ids.conceal(kept.map((row) => row[1]));
  return {
    nodes: kept.map(([timestamp, , bucketId, json], index) => ({
      timestamp: Number(timestamp),
      id: concealed[index] ?? "",
      bucket: names.get(bucketId) ?? "",
      json,
    })),
    hasNextPage: rows.length > first,
  };
}
