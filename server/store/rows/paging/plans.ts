/**
 * The quick ways to a page with no filter. Left to itself, PostgreSQL tests the policy inside each partition's scan,
 * and so reads all of a bucket in which the reader has no record. Which way is quick depends on the data, so each
 * does a bounded amount of work, and its rows tell whether that was enough.
 */
import { type IndexKey, indexKeys } from "../../sql/index-keys.js";
import { nameOf, type Statement } from "../../sql/statement.js";
import { type BucketGroup, inBuckets, visibleFieldsSql } from "../selection.js";
import { type Frame, openFrame, partitionsSql, ROW, type Shape, type Span } from "./frame.js";
import { END_BUCKET, pageColumns } from "./rows.js";
import { firstWithValue, MAX_KEYS, type Seeks, seekFirst, seekLists, seekStrings } from "./seek.js";
import { sieveSql } from "./sieve.js";

export interface Plan {
  /** `walk` reads the records in order, `walk lists` only those with lists and seeks the rest, and `seek` seeks all. */
  name: "walk" | "walk lists" | "seek";
  /** Its rows are always the page. Otherwise they are the page if they fill it, or end in the end row. */
  certain: boolean;
  statementFor(span: Span): Statement;
}

/** For each record of the page, a walk reads this many before it gives up, and five more for each key to seek. */
const STEPS = 15;
const MAX_STEPS = 30_000;

export function plansFor(groups: readonly BucketGroup[], shape: Shape): Plan[] {
  const keys = groups.map(({ predicate }) =>
    predicate.kind === "everything" || predicate.kind === "nothing" ? [] : indexKeys(predicate),
  );
  const most = Math.max(...keys.map((own) => own?.length ?? Number.POSITIVE_INFINITY));
  const steps = Math.min(Math.max(shape.limit, 100) * (STEPS + 5 * most), MAX_STEPS);

  function plan(name: Plan["name"], certain: boolean, rowsOf: (frame: Frame) => string, ...leading: string[]): Plan {
    const frame = openFrame(shape);
    const text = `SELECT ${pageColumns(fieldsSql(frame, groups))} FROM (${rowsOf(frame)}) AS page ${frame.orderBy(...leading)}`;
    const prepared = nameOf(text);
    return { name, certain, statementFor: (span) => ({ text, name: prepared, values: frame.valuesFor(span) }) };
  }

  function seeking(frame: Frame, ways: readonly (typeof seekStrings)[]): Seeks {
    const seeks: Seeks = { arms: [], tables: [], guards: [] };
    for (const [index, group] of groups.entries()) {
      seekFirst(frame, group, seeks);
      for (const way of ways) way(frame, group, keys[index] ?? [], seeks);
    }
    return seeks;
  }

  const [group, key] = [groups[0], keys[0]?.[0]];
  if (groups.length === 1 && most === 1 && group && key?.kind === "value") {
    // The commonest policy of all. Its rows keep the order of their index, so nothing sorts them again.
    const rowsOf = (frame: Frame): string =>
      `SELECT * FROM (${firstWithValue(frame, group, key.column, frame.blind(key.value, "text"), key.exact)}) AS found
       WHERE ${frame.end(group.days)}`;
    return [plan("seek", true, rowsOf, key.column)];
  }
  const isValue = (own: IndexKey[] | undefined): boolean => own?.length === 1 && own[0]?.kind === "value";
  if (groups.every(({ predicate }, index) => predicate.kind === "everything" || isValue(keys[index]))) {
    return [plan("seek", true, (frame) => merged(frame, seeking(frame, [seekStrings]).arms, frame.limit))];
  }
  const sifted = (name: Plan["name"], seeksOf: (frame: Frame) => Seeks): Plan =>
    plan(name, false, (frame) => siftedSql(frame, groups, seeksOf(frame), steps));
  const walk = sifted("walk", (frame) => ({ arms: [inOrder(frame, groups, steps)], tables: [], guards: [] }));
  if (most > MAX_KEYS) return [walk];
  const seek = sifted("seek", (frame) => seeking(frame, [seekStrings, seekLists]));
  const listed = groups.filter((_, index) => keys[index]?.some((key) => key.kind === "list"));
  if (listed.length === 0) return [walk, seek];
  const walkLists = sifted("walk lists", (frame) => {
    const seeks = seeking(frame, [seekStrings]);
    return { ...seeks, arms: [...seeks.arms, inOrder(frame, listed, steps, " AND has_lists")] };
  });
  return [walk, walkLists, seek];
}

function inOrder(frame: Frame, groups: readonly BucketGroup[], limit: number, also = ""): string {
  const days = Math.max(...groups.map((group) => group.days));
  return `(SELECT ${ROW} FROM ${partitionsSql(groups.flatMap(({ bucketIds }) => bucketIds))}
    WHERE ${frame.start(days)} AND ${frame.end(days)}${also} ${frame.orderBy()} LIMIT ${limit})`;
}

function merged(frame: Frame, arms: readonly string[], limit: number): string {
  return arms.length === 1 ? `${arms[0]}` : `${arms.join(" UNION ALL ")} ${frame.orderBy()} LIMIT ${limit}`;
}

/** Merges the candidates first and tests them after, so that no bucket is read past the page's last record. */
function siftedSql(
  frame: Frame,
  groups: readonly BucketGroup[],
  { arms, tables, guards }: Seeks,
  steps: number,
): string {
  const never = frame.order === "NEWEST_FIRST" ? "-infinity" : "infinity";
  const end = `(SELECT timestamptz '${never}', NULL::uuid, ${END_BUCKET}, FALSE, NULL, NULL, NULL::jsonb)`;
  // A record can lie under keys of several arms.
  const once = arms.length > 1 ? 'DISTINCT ON ("timestamp", id)' : "";
  const tests = [...guards, `coalesce(${sieveSql(frame, groups)} OR bucket_id = ${END_BUCKET}, FALSE)`];
  return `${tables.length > 0 ? `WITH ${tables.join(", ")}` : ""}
    SELECT ${once} "timestamp", id, bucket_id, fields
    FROM (${merged(frame, [...arms, end], steps)}) AS candidates
    WHERE ${tests.join(" AND ")} ${frame.orderBy()} LIMIT ${frame.limit}`;
}

function fieldsSql({ bind }: Frame, groups: readonly BucketGroup[]): string {
  const cases = groups
    .filter(({ hidden }) => hidden.length > 0)
    .map((group) => `WHEN ${inBuckets(group.bucketIds)} THEN ${visibleFieldsSql(group, bind)}`);
  return cases.length > 0 ? `CASE ${cases.join(" ")} ELSE fields END` : "fields";
}
