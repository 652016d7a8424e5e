/** Turns a scope and a caller's choice into SQL. Every statement that reads or deletes records starts here. */

import { clampInstant, DAY_MICROS, formatInstant, type Micros } from "../../core/time.js";
import { isHidden } from "../../policy/access/levels.js";
import type { Predicate } from "../../policy/access/predicate.js";
import type { BucketScope, RecordScope } from "../../policy/access/scope.js";
import { BUCKET_FIELD, type Filter } from "../../query/filter.js";
import type { Bucket } from "../environment.js";
import { filterSql } from "../sql/filter.js";
import { type FieldSource, storedField } from "../sql/json-value.js";
import { INDEXED_COLUMNS, predicateSql } from "../sql/predicate.js";
import { searchSql } from "../sql/search.js";
import { and, type Bind, or } from "../sql/statement.js";

export interface Selection {
  scope: RecordScope<Bucket>;
  /** Inclusive. */
  from?: Micros;
  /** Exclusive. */
  to?: Micros;
  filter?: Filter;
  search?: string;
  /** Only the records of these writes. */
  batches?: readonly { firstId: string; lastId: string }[];
}

/** Buckets that the user sees alike, and that one condition can therefore read. */
export interface BucketGroup {
  bucketIds: number[];
  predicate: Predicate;
  hidden: readonly string[];
  days: number;
}

const groupsByScope = new WeakMap<readonly BucketScope<Bucket>[], BucketGroup[]>();

export function groupsOf({ buckets }: RecordScope<Bucket>): BucketGroup[] {
  const known = groupsByScope.get(buckets);
  if (known) return known;
  const groups = new Map<string, BucketGroup>();
  for (const { bucket, predicate, hidden, days } of buckets) {
    const key = JSON.stringify([predicate, hidden, days]);
    const group = groups.get(key) ?? { bucketIds: [], predicate, hidden, days };
    group.bucketIds.push(bucket.id);
    groups.set(key, group);
  }
  const found = groups.size > 0 ? [...groups.values()] : [NO_BUCKETS];
  groupsByScope.set(buckets, found);
  return found;
}

const NO_BUCKETS: BucketGroup = { bucketIds: [0], predicate: { kind: "nothing" }, hidden: [], days: 0 };

/** The fields as the user sees them: a hidden one is absent. */
export function visibleField({ scope }: Selection, { hidden }: BucketGroup, bind: Bind): FieldSource {
  return (field) => {
    if (field === BUCKET_FIELD) return bucketNameSql(scope, bind);
    return isHidden(field, hidden) ? "NULL::jsonb" : storedField(bind)(field);
  };
}

export function bucketNameSql({ buckets }: RecordScope<Bucket>, bind: Bind): string {
  const names = Object.fromEntries(buckets.map(({ bucket }) => [bucket.id, bucket.name]));
  return `(${bind(JSON.stringify(names), "jsonb")} -> bucket_id::text)`;
}

export function visibleFieldsSql(group: BucketGroup, bind: Bind): string {
  if (group.hidden.length === 0) return "fields";
  return `fields - ARRAY(SELECT key FROM jsonb_object_keys(fields) AS key WHERE NOT ${visibleKey(group, bind)})`;
}

function visibleKey({ hidden }: BucketGroup, bind: Bind): string {
  return hidden.length === 0
    ? "TRUE"
    : `(NOT (key || '.') ^@ ANY (${bind(
        hidden.map((name) => `${name}.`),
        "text[]",
      )}))`;
}

export function instantSql(micros: Micros, bind: Bind): string {
  return bind(formatInstant(clampInstant(micros)), "timestamptz");
}

/** As literals, so that the planner drops the other partitions before it locks them. */
export function inBuckets(bucketIds: readonly number[]): string {
  return `bucket_id IN (${bucketIds.join(", ")})`;
}

/** Policies see hidden fields; filters and searches do not. */
export function recordCondition(predicate: Predicate, bind: Bind): string {
  return predicateSql(predicate, storedField(bind), bind, INDEXED_COLUMNS);
}

/** The condition for the selected records of one group. */
export function groupCondition(selection: Selection, group: BucketGroup, bind: Bind): string {
  const { scope, from = 0, to, filter, search, batches } = selection;
  const visibleColumns = new Map([...INDEXED_COLUMNS].filter(([field]) => !isHidden(field, group.hidden)));
  const parts = [
    inBuckets(group.bucketIds),
    `"timestamp" >= ${instantSql(Math.max(from, scope.now * 1000 - group.days * DAY_MICROS), bind)}`,
    recordCondition(group.predicate, bind),
  ];
  if (to !== undefined) parts.push(`"timestamp" < ${instantSql(to, bind)}`);
  if (batches)
    parts.push(
      or(batches.map(({ firstId, lastId }) => `id BETWEEN ${bind(firstId, "uuid")} AND ${bind(lastId, "uuid")}`)),
    );
  if (filter) parts.push(filterSql(filter, visibleField(selection, group, bind), bind, visibleColumns));
  if (search) parts.push(searchSql(search, visibleKey(group, bind), bind));
  return and(parts);
}

/**
 * The selected records as a subquery. It carries `id`, without which Citus could not run it on its workers.
 *
 * The planner takes any expression on `fields` or the time to differ in each record, and so would group by sorting
 * them all. Of a union's columns it expects few values, and hashes in parallel: `asUnion` adds an empty arm for that.
 */
export function selectedSql(
  selection: Selection,
  bind: Bind,
  columns: (group: BucketGroup) => string[],
  asUnion = false,
): string {
  const groups = groupsOf(selection.scope);
  const arms = (asUnion && groups.length === 1 ? [...groups, NO_BUCKETS] : groups).map(
    (group) =>
      `SELECT ${["id", ...columns(group)].join(", ")} FROM records WHERE ${groupCondition(selection, group, bind)}`,
  );
  return `(${arms.join(" UNION ALL ")}) AS selected`;
}
