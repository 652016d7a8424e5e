/** Reads the first records under each index key of a group. Its time grows with the keys, not with the records. */
import { type IndexKey, listTermsQuery } from "../../sql/index-keys.js";
import { INDEXED_COLUMNS } from "../../sql/predicate.js";
import { and } from "../../sql/statement.js";
import { type BucketGroup, recordCondition } from "../selection.js";
import { type Frame, partitionsSql, ROW } from "./frame.js";

/** Past this many keys, or values with a prefix, reading each one's first records is the slow way. */
export const MAX_KEYS = 100;

/** Subqueries that each give at most a page of visible records, in order. */
export interface Seeks {
  arms: string[];
  /** Common table expressions that the arms read. */
  tables: string[];
  /** The arms hold the whole page only if these are true. */
  guards: string[];
}

/** For a group that shows all its records. */
export function seekFirst(frame: Frame, group: BucketGroup, seeks: Seeks): void {
  if (group.predicate.kind !== "everything") return;
  const first = `SELECT ${ROW} FROM ${partitionsSql(group.bucketIds)} WHERE ${frame.start(group.days)}
    ${frame.orderBy()} LIMIT ${frame.limit}`;
  seeks.arms.push(armOf(frame, group, `(${first})`));
}

export function seekStrings(frame: Frame, group: BucketGroup, keys: readonly IndexKey[], seeks: Seeks): void {
  for (const column of INDEXED_COLUMNS.values()) {
    const own = keys.filter((key) => key.kind !== "list" && key.column === column);
    if (own.length === 0) continue;
    const values = own.filter((key) => key.kind === "value").map(({ value }) => value);
    const ranges = own.filter((key) => key.kind === "range");
    const exact = own.every((key) => key.exact);
    const first = (value: string): string => firstWithValue(frame, group, column, value, exact);
    if (own.length === 1 && ranges.length === 0) {
      seeks.arms.push(armOf(frame, group, `(${first(frame.blind(values[0], "text"))})`));
      continue;
    }
    const wanted = `wanted${seeks.tables.length}`;
    const sources = values.length > 0 ? [`SELECT unnest(${frame.blind(values, "text[]")}) COLLATE "C"`] : [];
    if (ranges.length > 0) {
      sources.push(valuesIn(frame, group, column, ranges));
      seeks.guards.push(`(SELECT count(*) FROM ${wanted}) <= ${MAX_KEYS}`);
    }
    seeks.tables.push(`${wanted} (value) AS (${sources.join(" UNION ALL ")} LIMIT ${MAX_KEYS + 1})`);
    seeks.arms.push(
      armOf(frame, group, `(SELECT DISTINCT value FROM ${wanted}) AS wanted, LATERAL (${first("value")})`),
    );
  }
}

/** With a plain `=`, the planner may follow the time index instead, through a whole bucket that has no such value. */
export function firstWithValue(
  frame: Frame,
  group: BucketGroup,
  column: string,
  value: string,
  exact: boolean,
): string {
  const tests = exact ? [] : [frame.end(group.days), visible(frame, group)];
  return `SELECT ${ROW} FROM ${partitionsSql(group.bucketIds)}
    WHERE ${and([`${column} = ANY (ARRAY[${value}])`, frame.start(group.days), ...tests])}
    ${frame.orderBy(column)} LIMIT ${frame.limit}`;
}

/** Skips through the index from one value to the next. No text holds a NUL, so `chr(1)` makes the very next one. */
function valuesIn(
  frame: Frame,
  group: BucketGroup,
  column: string,
  ranges: readonly { from: string; to: string }[],
): string {
  const [starts, ends] = [ranges.map(({ from }) => from), ranges.map(({ to }) => to)];
  return `SELECT value FROM (
    WITH RECURSIVE steps (value, start, stop) AS (
      SELECT NULL::text COLLATE "C", start COLLATE "C", stop
      FROM unnest(${frame.blind(starts, "text[]")}, ${frame.blind(ends, "text[]")}) AS ranges (start, stop)
      UNION ALL
      SELECT ${column}, ${column} || chr(1), stop FROM steps, LATERAL (
        SELECT ${column} FROM ${partitionsSql(group.bucketIds)} WHERE ${column} >= start AND ${column} < stop
        ORDER BY ${column} LIMIT 1) AS next)
    SELECT value FROM steps WHERE value IS NOT NULL) AS found`;
}

/** This index knows no order, so it reads every list that fits. OFFSET keeps the planner from trying the time index. */
export function seekLists(frame: Frame, group: BucketGroup, keys: readonly IndexKey[], seeks: Seeks): void {
  const patterns = keys.filter((key) => key.kind === "list").map(({ pattern }) => pattern);
  if (patterns.length === 0) return;
  const found = `SELECT ${ROW} FROM ${partitionsSql(group.bucketIds)}
    WHERE has_lists AND list_terms(fields) @@ ${frame.blind(listTermsQuery(patterns), "tsquery")} OFFSET 0`;
  seeks.arms.push(armOf(frame, group, `(${found})`, frame.start(group.days), visible(frame, group)));
}

function armOf(frame: Frame, { days }: BucketGroup, source: string, ...tests: string[]): string {
  return `(SELECT ${ROW} FROM ${source} AS found WHERE ${and([frame.end(days), ...tests])}
    ${frame.orderBy()} LIMIT ${frame.limit})`;
}

/** Wrapped, so that the planner neither estimates it nor picks an index for it. */
function visible({ bind }: Frame, { predicate }: BucketGroup): string {
  return `coalesce(${recordCondition(predicate, bind)}, FALSE)`;
}
