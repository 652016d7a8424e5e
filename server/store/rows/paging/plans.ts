/**
 * The fast ways to read a page that has no filter.
 *
 * Given a plain WHERE and LIMIT, PostgreSQL tests the policy inside the scan of each partition. It must find a first
 * visible record in every bucket before it can merge them, so it reads all of any bucket in which the reader has none.
 * The three plans here avoid that:
 *
 * - `walk` merges the buckets' records in time order first, and tests the policy afterwards. It suits a reader who
 *   sees a fair share of the records.
 * - `seek` looks up each value that the policy allows in an index (see seek.ts). It suits a reader who sees few.
 * - `walk lists` seeks the records whose field holds a string, and walks those whose field holds an array. It suits a
 *   MATCH on a common value, because the index on arrays is not in time order.
 *
 * Which plan is fastest depends on the data. So a plan gives up after a bounded amount of work, its rows show whether
 * it did, and planner.ts then tries the next. `npm run bench -- paging` measures what each plan gains.
 *
 * For example, a reader may see `dt.security_context IN ("a", "b")` in the buckets 7 and 8, and the limit is 3.
 * With the column lists shortened, the `walk` plan is:
 *
 *   SELECT … FROM (
 *     (SELECT … FROM (TABLE records_7 UNION ALL TABLE records_8) AS records
 *      WHERE "timestamp" >= (SELECT $1) ORDER BY "timestamp" DESC, id DESC LIMIT 2500)
 *     UNION ALL (SELECT timestamptz '-infinity', NULL::uuid, 0, …)     -- the end marker, with the bucket id 0
 *     ORDER BY "timestamp" DESC, id DESC LIMIT 2500
 *   ) AS candidates
 *   WHERE coalesce(security_context = ANY ($2) OR bucket_id = 0, FALSE)
 *   ORDER BY "timestamp" DESC, id DESC LIMIT 3
 *
 * The end marker sorts after every record, so it appears only if there were fewer than 2,500 candidates. If the last
 * row is the marker, the rows before it are all that remain. Otherwise three rows are a full page, and fewer mean that
 * the walk gave up. The `seek` plan then runs the same statement with other candidates: the newest three records of
 * "a" and of "b", which it reads from the index on `security_context`.
 */
import type { RecordScope } from "../../../policy/access/scope.js";
import type { StoredBucket } from "../../../query/selection.js";
import { type IndexKey, indexKeys } from "../../sql/index-keys.js";
import { type SqlStatement, statementName } from "../../sql/statement.js";
import { type BucketGroup, bucketGroups, bucketIdCondition, visibleFieldsSql } from "../selection-sql.js";
import { END_MARKER_BUCKET_ID, newerThanSegmentsSql, pageColumns } from "./page-row.js";
import {
  type Candidates,
  firstRecordsWithValueSql,
  MAX_SEEK_KEYS,
  seekLists,
  seekStrings,
  seekUnrestricted,
} from "./seek.js";
import {
  CANDIDATE_COLUMNS,
  type PageRange,
  type PageShape,
  type PageSqlBuilder,
  pageSqlBuilder,
  partitionsSql,
} from "./sql-builder.js";
import { visibilitySql } from "./visibility.js";

export interface PagePlan {
  name: "walk" | "walk lists" | "seek";
  /** True if the plan never gives up. Otherwise its rows are the page only if they fill it or end in the end marker. */
  alwaysComplete: boolean;
  statementFor(range: PageRange): SqlStatement;
}

/** For each record of the page, a walk reads this many candidates before it gives up. */
const CANDIDATES_PER_RECORD = 15;
/** Each index key makes the seek dearer, so a walk tries this many more candidates for each record and key. */
const CANDIDATES_PER_KEY = 5;
const MAX_CANDIDATES = 30_000;

/** Returns the plans that can read a page of this scope, cheapest first. */
export function pagePlans(scope: RecordScope<StoredBucket>, shape: PageShape): PagePlan[] {
  const groups = bucketGroups(scope);
  // A group's entry is undefined if the indexes do not cover its predicate.
  const keysByGroup = groups.map(({ predicate }) =>
    predicate.kind === "everything" || predicate.kind === "nothing" ? [] : indexKeys(predicate),
  );
  const maxKeyCount = Math.max(...keysByGroup.map((keys) => keys?.length ?? Number.POSITIVE_INFINITY));
  const candidateLimit = Math.min(
    Math.max(shape.limit, 100) * (CANDIDATES_PER_RECORD + CANDIDATES_PER_KEY * maxKeyCount),
    MAX_CANDIDATES,
  );

  function buildPlan(
    name: PagePlan["name"],
    alwaysComplete: boolean,
    rowsSql: (sql: PageSqlBuilder) => string,
    ...leadingOrder: string[]
  ): PagePlan {
    const sql = pageSqlBuilder(shape);
    const columns = [pageColumns(fieldsSql(sql, groups), shape.maxRecordBytes)];
    if (shape.order === "NEWEST_FIRST")
      columns.push(newerThanSegmentsSql(groups.flatMap(({ bucketIds }) => bucketIds)));
    const text = `SELECT ${columns.join(", ")} FROM (${rowsSql(sql)}) AS page ${sql.orderBy(...leadingOrder)}`;
    const preparedName = statementName(text);
    return {
      name,
      alwaysComplete,
      statementFor: (range) => ({ text, name: preparedName, values: sql.valuesFor(range) }),
    };
  }

  function boundedPlan(name: PagePlan["name"], findCandidates: (sql: PageSqlBuilder) => Candidates): PagePlan {
    return buildPlan(name, false, (sql) => visibleCandidatesSql(sql, groups, findCandidates(sql), candidateLimit));
  }

  function seekCandidates(sql: PageSqlBuilder, { includeLists }: { includeLists: boolean }): Candidates {
    const candidates: Candidates = { branches: [], commonTables: [], guards: [] };
    for (const [index, group] of groups.entries()) {
      const keys = keysByGroup[index] ?? [];
      seekUnrestricted(sql, group, candidates);
      seekStrings(sql, group, keys, candidates);
      if (includeLists) seekLists(sql, group, keys, candidates);
    }
    return candidates;
  }

  // The most common policy allows one value in all buckets. Its rows keep the order of their index, and need no sort.
  const firstGroup = groups[0];
  const firstKey = keysByGroup[0]?.[0];
  if (groups.length === 1 && maxKeyCount === 1 && firstGroup && firstKey?.kind === "value") {
    const { column, value, exact } = firstKey;
    const rowsSql = (sql: PageSqlBuilder): string =>
      `SELECT * FROM (${firstRecordsWithValueSql(sql, firstGroup, column, sql.bindOpaque(value, "text"), exact)}) AS found
       WHERE ${sql.endBound(firstGroup.days)}`;
    return [buildPlan("seek", true, rowsSql, column)];
  }

  // If each group allows everything or a single value, merging the first records of each group gives the page.
  const isSingleValue = (keys: IndexKey[] | undefined): boolean => keys?.length === 1 && keys[0]?.kind === "value";
  if (groups.every(({ predicate }, index) => predicate.kind === "everything" || isSingleValue(keysByGroup[index]))) {
    const rowsSql = (sql: PageSqlBuilder): string =>
      mergeSql(sql, seekCandidates(sql, { includeLists: false }).branches, sql.limit);
    return [buildPlan("seek", true, rowsSql)];
  }

  const walk = boundedPlan("walk", (sql) => ({
    branches: [walkSql(sql, groups, candidateLimit)],
    commonTables: [],
    guards: [],
  }));
  if (maxKeyCount > MAX_SEEK_KEYS) return [walk];

  const seek = boundedPlan("seek", (sql) => seekCandidates(sql, { includeLists: true }));
  const groupsWithListKeys = groups.filter((_, index) => keysByGroup[index]?.some((key) => key.kind === "list"));
  if (groupsWithListKeys.length === 0) return [walk, seek];

  const walkLists = boundedPlan("walk lists", (sql) => {
    const candidates = seekCandidates(sql, { includeLists: false });
    candidates.branches.push(walkSql(sql, groupsWithListKeys, candidateLimit, " AND has_lists"));
    return candidates;
  });
  return [walk, walkLists, seek];
}

/** Reads the first `limit` records of the groups' buckets in time order, whether they are visible or not. */
function walkSql(sql: PageSqlBuilder, groups: readonly BucketGroup[], limit: number, extraCondition = ""): string {
  const days = Math.max(...groups.map((group) => group.days));
  return `(SELECT ${CANDIDATE_COLUMNS} FROM ${partitionsSql(groups.flatMap(({ bucketIds }) => bucketIds))}
    WHERE ${sql.startBound(days)} AND ${sql.endBound(days)}${extraCondition} ${sql.orderBy()} LIMIT ${limit})`;
}

function mergeSql(sql: PageSqlBuilder, branches: readonly string[], limit: number): string {
  return branches.length === 1 ? `${branches[0]}` : `${branches.join(" UNION ALL ")} ${sql.orderBy()} LIMIT ${limit}`;
}

/** Merges the candidates first and tests them afterwards, so that no bucket is read past the page's last record. */
function visibleCandidatesSql(
  sql: PageSqlBuilder,
  groups: readonly BucketGroup[],
  { branches, commonTables, guards }: Candidates,
  candidateLimit: number,
): string {
  const endOfTime = sql.order === "NEWEST_FIRST" ? "-infinity" : "infinity";
  const endMarker = `(SELECT timestamptz '${endOfTime}', NULL::uuid, ${END_MARKER_BUCKET_ID}, FALSE, NULL, NULL, NULL::jsonb)`;
  // Several branches can find the same record, each by a different index key.
  const distinct = branches.length > 1 ? 'DISTINCT ON ("timestamp", id)' : "";
  const conditions = [
    ...guards,
    `coalesce(${visibilitySql(sql, groups)} OR bucket_id = ${END_MARKER_BUCKET_ID}, FALSE)`,
  ];
  return `${commonTables.length > 0 ? `WITH ${commonTables.join(", ")}` : ""}
    SELECT ${distinct} "timestamp", id, bucket_id, fields
    FROM (${mergeSql(sql, [...branches, endMarker], candidateLimit)}) AS candidates
    WHERE ${conditions.join(" AND ")} ${sql.orderBy()} LIMIT ${sql.limit}`;
}

/** Returns an expression for a row's fields, without those that are hidden in the row's bucket. */
function fieldsSql({ bind }: PageSqlBuilder, groups: readonly BucketGroup[]): string {
  const cases = groups
    .filter(({ hidden }) => hidden.length > 0)
    .map((group) => `WHEN ${bucketIdCondition(group.bucketIds)} THEN ${visibleFieldsSql(group, bind)}`);
  return cases.length > 0 ? `CASE ${cases.join(" ")} ELSE fields END` : "fields";
}
