/**
 * What the parts of one page statement share. The statement is written once, for every request of its shape, and
 * PostgreSQL plans it once: planning over 20 partitions takes several times longer than reading a page.
 */

import { clampInstant, DAY_MICROS, formatInstant, LATEST, type Micros } from "../../../core/time.js";
import type { Order, Position } from "../../../query/page.js";
import { type Bind, parameters, type Statement } from "../../sql/statement.js";
import { partitionOf } from "../partitions.js";

/** The span of one request. The id in `after` is the stored one. */
export interface Span {
  now: Micros;
  from?: Micros;
  to?: Micros;
  after?: Position;
}

export interface Shape {
  order: Order;
  limit: number;
  /** Whether the span has an end on the side of the newest records. */
  capped: boolean;
}

export interface Frame extends Shape {
  bind: Bind;
  /** Like `bind`, but the planner cannot see the value, so it makes the same plan for all and keeps that. */
  blind: Bind;
  /** The bound of the span where a scan starts, for records that are visible for `days`. */
  start(days: number): string;
  /** The bound where it ends. An index scan tests it on whole pages, so it is cheaper to test after a small LIMIT. */
  end(days: number): string;
  youngerThan(days: number): string;
  /** ORDER BY in the page's direction, with `leading` before the time and the id. */
  orderBy(...leading: string[]): string;
  valuesFor(span: Span): Statement["values"];
}

export const ROW = '"timestamp", id, bucket_id, has_lists, security_context, namespace, fields';

/** By their names. A condition on `bucket_id` would be tested in each index too, which doubles the time of a page. */
export function partitionsSql(bucketIds: readonly number[]): string {
  return `(${bucketIds.map((id) => `TABLE ${partitionOf(id)}`).join(" UNION ALL ")}) AS records`;
}

/** A parameter that each request fills in. */
class Late {
  constructor(
    readonly name: string,
    readonly read: (span: Span) => string,
  ) {}
}

const [FIRST_ID, LAST_ID] = ["0".repeat(32), "f".repeat(32)];

export function shapeOf(order: Order, limit: number, { to, after }: Span): Shape {
  return { order, limit, capped: to !== undefined || (order === "NEWEST_FIRST" && after !== undefined) };
}

export function openFrame(shape: Shape): Frame {
  const { values, bind } = parameters();
  const blind: Bind = (value, type) => `(SELECT ${bind(value, type)})::${type}`;
  const newestFirst = shape.order === "NEWEST_FIRST";
  const floorOf = ({ now, from = 0 }: Span, days: number): Micros =>
    clampInstant(Math.max(from, now - days * DAY_MICROS));
  const instant = (name: string, read: (span: Span) => Micros): string =>
    blind(new Late(name, (span) => formatInstant(read(span))), "timestamptz");
  const place = (name: string, read: (span: Span) => Position): string =>
    `(${instant(name, (span) => read(span).timestamp)}, ${blind(new Late(name, (span) => read(span).id), "uuid")})`;
  const youngerThan = (days: number): string =>
    `"timestamp" >= ${instant(`floor ${days}`, (span) => floorOf(span, days))}`;

  // Just one bound on each side: given two, an index scan may start from the wrong one.
  function start(days: number): string {
    if (newestFirst) {
      const newest = ({ to = LATEST, after }: Span): Position =>
        after && after.timestamp < to ? after : { timestamp: to, id: FIRST_ID };
      return shape.capped ? `("timestamp", id) < ${place("start", newest)}` : "TRUE";
    }
    const oldest = (span: Span): Position => {
      const floor = floorOf(span, days);
      return span.after && span.after.timestamp >= floor ? span.after : { timestamp: floor - 1, id: LAST_ID };
    };
    return `("timestamp", id) > ${place(`start ${days}`, oldest)}`;
  }

  function end(days: number): string {
    if (newestFirst) return youngerThan(days);
    return shape.capped ? `"timestamp" < ${instant("end", ({ to = LATEST }) => to)}` : "TRUE";
  }

  return {
    ...shape,
    bind,
    blind,
    youngerThan,
    start,
    end,
    orderBy: (...leading) =>
      `ORDER BY ${[...leading, '"timestamp"', "id"].map((column) => `${column} ${newestFirst ? "DESC" : "ASC"}`).join(", ")}`,
    valuesFor: (span) => values.map((value) => (value instanceof Late ? value.read(span) : value)),
  };
}
