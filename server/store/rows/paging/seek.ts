/**
 * Finds the candidates for a page by looking up the index keys of a policy: the values and prefixes that it allows. The
 * cost grows with the number of keys, not with the number of records. Each `seek…` function adds the subqueries for one
 * bucket group to `candidates`. See plans.ts for an example.
 */
import { type IndexKey, listTermsQuery } from "../../sql/index-keys.js";
import { INDEXED_COLUMNS } from "../../sql/predicate.js";
import { andSql } from "../../sql/statement.js";
import { type BucketGroup, policyCondition } from "../selection-sql.js";
import { CANDIDATE_COLUMNS, type PageSqlBuilder, partitionsSql } from "./sql-builder.js";

/** With more keys than this, or more values under a prefix, reading the first records of each is too slow. */
export const MAX_SEEK_KEYS = 100;

/** The records from which a plan picks its page. */
export interface Candidates {
  /** Subqueries to merge, each in page order. Those of a seek return at most one page of visible records. */
  branches: string[];
  /** Common table expressions that the branches read. */
  commonTables: string[];
  /** Conditions that must be true for the branches to contain the whole page. */
  guards: string[];
}

/** If all records of the group are visible, adds its first records from the time index. */
export function seekUnrestricted(sql: PageSqlBuilder, group: BucketGroup, candidates: Candidates): void {
  if (group.predicate.kind !== "everything") return;
  const first = `SELECT ${CANDIDATE_COLUMNS} FROM ${partitionsSql(group.bucketIds)} WHERE ${sql.startBound(group.days)}
    ${sql.orderBy()} LIMIT ${sql.limit}`;
  candidates.branches.push(branchSql(sql, group, `(${first})`));
}

/** Adds the first records for each value of an indexed column that the keys name, or that has one of their prefixes. */
export function seekStrings(
  sql: PageSqlBuilder,
  group: BucketGroup,
  keys: readonly IndexKey[],
  candidates: Candidates,
): void {
  for (const column of INDEXED_COLUMNS.values()) {
    const columnKeys = keys.filter((key) => key.kind !== "list" && key.column === column);
    if (columnKeys.length === 0) continue;
    const values = columnKeys.filter((key) => key.kind === "value").map(({ value }) => value);
    const ranges = columnKeys.filter((key) => key.kind === "range");
    const exact = columnKeys.every((key) => key.exact);
    const first = (value: string): string => firstRecordsWithValueSql(sql, group, column, value, exact);
    if (columnKeys.length === 1 && ranges.length === 0) {
      candidates.branches.push(branchSql(sql, group, `(${first(sql.bindOpaque(values[0], "text"))})`));
      continue;
    }
    const wanted = `wanted${candidates.commonTables.length}`;
    const sources = values.length > 0 ? [`SELECT unnest(${sql.bindOpaque(values, "text[]")}) COLLATE "C"`] : [];
    if (ranges.length > 0) {
      sources.push(distinctValuesSql(sql, group, column, ranges));
      candidates.guards.push(`(SELECT count(*) FROM ${wanted}) <= ${MAX_SEEK_KEYS}`);
    }
    candidates.commonTables.push(`${wanted} (value) AS (${sources.join(" UNION ALL ")} LIMIT ${MAX_SEEK_KEYS + 1})`);
    candidates.branches.push(
      branchSql(sql, group, `(SELECT DISTINCT value FROM ${wanted}) AS wanted, LATERAL (${first("value")})`),
    );
  }
}

/**
 * Returns a query for the first records whose `column` equals `value`. It says `= ANY (ARRAY[…])` because with a plain
 * `=` PostgreSQL may follow the time index instead, through a whole bucket that has no such value. The query also
 * tests the policy, unless the key alone proves that a record is visible (`exact`).
 */
export function firstRecordsWithValueSql(
  sql: PageSqlBuilder,
  group: BucketGroup,
  column: string,
  value: string,
  exact: boolean,
): string {
  const tests = exact ? [] : [sql.endBound(group.days), opaquePolicyCondition(sql, group)];
  return `SELECT ${CANDIDATE_COLUMNS} FROM ${partitionsSql(group.bucketIds)}
    WHERE ${andSql([`${column} = ANY (ARRAY[${value}])`, sql.startBound(group.days), ...tests])}
    ${sql.orderBy(column)} LIMIT ${sql.limit}`;
}

/**
 * Returns a query for the distinct values of `column` within the ranges. It is a loose index scan, which jumps from one
 * value to the next. Text cannot contain NUL, so appending `chr(1)` gives the smallest possible next value.
 */
function distinctValuesSql(
  sql: PageSqlBuilder,
  group: BucketGroup,
  column: string,
  ranges: readonly { from: string; to: string }[],
): string {
  const [starts, ends] = [ranges.map(({ from }) => from), ranges.map(({ to }) => to)];
  return `SELECT value FROM (
    WITH RECURSIVE steps (value, start, stop) AS (
      SELECT NULL::text COLLATE "C", start COLLATE "C", stop
      FROM unnest(${sql.bindOpaque(starts, "text[]")}, ${sql.bindOpaque(ends, "text[]")}) AS ranges (start, stop)
      UNION ALL
      SELECT ${column}, ${column} || chr(1), stop FROM steps, LATERAL (
        SELECT ${column} FROM ${partitionsSql(group.bucketIds)} WHERE ${column} >= start AND ${column} < stop
        ORDER BY ${column} LIMIT 1) AS next)
    SELECT value FROM steps WHERE value IS NOT NULL) AS found`;
}

/**
 * Adds the records in which an indexed field holds an array with a matching string. The index on arrays is not in time
 * order, so all such records are read and sorted. `OFFSET 0` keeps PostgreSQL from trying the time index.
 */
export function seekLists(
  sql: PageSqlBuilder,
  group: BucketGroup,
  keys: readonly IndexKey[],
  candidates: Candidates,
): void {
  const patterns = keys.filter((key) => key.kind === "list").map(({ pattern }) => pattern);
  if (patterns.length === 0) return;
  const found = `SELECT ${CANDIDATE_COLUMNS} FROM ${partitionsSql(group.bucketIds)}
    WHERE has_lists AND list_terms(fields) @@ ${sql.bindOpaque(listTermsQuery(patterns), "tsquery")} OFFSET 0`;
  candidates.branches.push(
    branchSql(sql, group, `(${found})`, sql.startBound(group.days), opaquePolicyCondition(sql, group)),
  );
}

function branchSql(sql: PageSqlBuilder, { days }: BucketGroup, source: string, ...tests: string[]): string {
  return `(SELECT ${CANDIDATE_COLUMNS} FROM ${source} AS found WHERE ${andSql([sql.endBound(days), ...tests])}
    ${sql.orderBy()} LIMIT ${sql.limit})`;
}

/**
 * Returns the policy's condition inside `coalesce`, so that PostgreSQL neither estimates it nor picks an index for it.
 */
function opaquePolicyCondition({ bind }: PageSqlBuilder, { predicate }: BucketGroup): string {
  return `coalesce(${policyCondition(predicate, bind)}, FALSE)`;
}
