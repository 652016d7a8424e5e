/** Translates a Selection into SQL. Every statement that reads or deletes records gets its access condition here. */

import { clampInstant, DAY_MICROS, formatInstant, type Micros } from "../../core/time.js";
import type { HiddenCopy } from "../../policy/access/copies.js";
import { isHidden } from "../../policy/access/levels.js";
import type { Predicate } from "../../policy/access/predicate.js";
import type { BucketScope, RecordScope } from "../../policy/access/scope.js";
import { BUCKET_FIELD, type Filter } from "../../query/filter.js";
import type { Selection, StoredBucket } from "../../query/selection.js";
import { fieldIsHiddenCopySql, keyIsHiddenCopySql } from "../sql/copies.js";
import { filterSql } from "../sql/filter.js";
import { type FieldSource, storedFieldSource } from "../sql/json-value.js";
import { INDEXED_COLUMNS, predicateSql } from "../sql/predicate.js";
import { type HiddenFieldsSql, searchSql } from "../sql/search.js";
import { andSql, type Bind, orSql } from "../sql/statement.js";

/** Buckets in which the user has the same predicate, hidden fields and age limit, so one condition serves them all. */
export interface BucketGroup {
  bucketIds: number[];
  predicate: Predicate;
  hidden: readonly string[];
  copies: readonly HiddenCopy[];
  days: number;
  /** Whether all the buckets have a finished search index. Only `selectionGroups` sets this. */
  isIndexed?: boolean;
}

/** Scopes share their `buckets` array while the access is unchanged, so the groups are computed once for each array. */
const groupCache = new WeakMap<readonly BucketScope<StoredBucket>[], BucketGroup[]>();

/**
 * Groups the buckets of a scope. The result is never empty: a scope without buckets gets a group that matches nothing.
 */
export function bucketGroups({ buckets }: RecordScope<StoredBucket>): BucketGroup[] {
  const cached = groupCache.get(buckets);
  if (cached) return cached;
  const groups = new Map<string, BucketGroup>();
  for (const { bucket, predicate, hidden, copies, days } of buckets) {
    const key = JSON.stringify([predicate, hidden, days]);
    const group = groups.get(key) ?? { bucketIds: [], predicate, hidden, copies, days };
    group.bucketIds.push(bucket.id);
    groups.set(key, group);
  }
  const found = groups.size > 0 ? [...groups.values()] : [EMPTY_GROUP];
  groupCache.set(buckets, found);
  return found;
}

/**
 * Groups the buckets of a selection. A search beside hidden fields has another condition in a bucket with a search
 * index, so those buckets then get groups of their own.
 */
export function selectionGroups({ scope, search }: Selection): BucketGroup[] {
  const groups = bucketGroups(scope);
  if (!search) return groups;
  const indexedIds = new Set(scope.buckets.filter(({ bucket }) => bucket.isIndexed).map(({ bucket }) => bucket.id));
  return groups.flatMap((group) => {
    if (group.hidden.length === 0) return [group];
    return [true, false].flatMap((isIndexed) => {
      const bucketIds = group.bucketIds.filter((id) => indexedIds.has(id) === isIndexed);
      return bucketIds.length > 0 ? [{ ...group, bucketIds, isIndexed }] : [];
    });
  });
}

const EMPTY_GROUP: BucketGroup = { bucketIds: [0], predicate: { kind: "nothing" }, hidden: [], copies: [], days: 0 };

/** Returns the fields as the user sees them, which means that a hidden field is absent. */
export function visibleFieldSource({ scope }: Selection, { hidden, copies }: BucketGroup, bind: Bind): FieldSource {
  return (field) => {
    if (field === BUCKET_FIELD) return bucketNameSql(scope, bind);
    if (isHidden(field, hidden)) return "NULL::jsonb";
    const stored = storedFieldSource(bind)(field);
    const isHiddenCopy = fieldIsHiddenCopySql(field, copies, bind);
    return isHiddenCopy ? `(CASE WHEN NOT ${isHiddenCopy} THEN ${stored} END)` : stored;
  };
}

/** Returns a jsonb expression for the name of a row's bucket. */
export function bucketNameSql({ buckets }: RecordScope<StoredBucket>, bind: Bind): string {
  const names = Object.fromEntries(buckets.map(({ bucket }) => [bucket.id, bucket.name]));
  return `(${bind(JSON.stringify(names), "jsonb")} -> bucket_id::text)`;
}

/** Returns a jsonb expression for a row's fields, without the hidden ones. */
export function visibleFieldsSql(group: BucketGroup, bind: Bind): string {
  if (group.hidden.length === 0) return "fields";
  return `fields - ARRAY(SELECT key FROM jsonb_object_keys(fields) AS key WHERE NOT ${visibleKeySql(group, bind)})`;
}

/** Returns the condition that the field name in the column `key` is no hidden field, dotted child of one, or copy of one. */
function visibleKeySql({ hidden, copies }: BucketGroup, bind: Bind): string {
  const prefixes = hidden.map((name) => `${name}.`);
  const byName = `(NOT (key || '.') ^@ ANY (${bind(prefixes, "text[]")}))`;
  return copies.length === 0 ? byName : andSql([byName, `NOT ${keyIsHiddenCopySql("key", copies, bind)}`]);
}

function hiddenFieldsSql(group: BucketGroup, bind: Bind): HiddenFieldsSql | undefined {
  if (group.hidden.length === 0) return undefined;
  return {
    isVisibleKey: visibleKeySql(group, bind),
    visibleFields: visibleFieldsSql(group, bind),
    isIndexed: group.isIndexed ?? false,
  };
}

export function instantSql(micros: Micros, bind: Bind): string {
  return bind(formatInstant(clampInstant(micros)), "timestamptz");
}

/** The ids are literals and not parameters, so that PostgreSQL rules out the other partitions before it locks them. */
export function bucketIdCondition(bucketIds: readonly number[]): string {
  return `bucket_id IN (${bucketIds.join(", ")})`;
}

/** Returns the condition for a policy's predicate. Unlike a filter or a search, a policy can test hidden fields. */
export function policyCondition(predicate: Predicate, bind: Bind): string {
  return predicateSql(predicate, storedFieldSource(bind), bind, INDEXED_COLUMNS);
}

/** Returns the condition that the visible fields of a row of the group match the filter. */
export function filterCondition(filter: Filter, selection: Selection, group: BucketGroup, bind: Bind): string {
  const visibleColumns = new Map([...INDEXED_COLUMNS].filter(([field]) => !isHidden(field, group.hidden)));
  return filterSql(filter, visibleFieldSource(selection, group, bind), bind, visibleColumns, {
    visibleFields: () => visibleFieldsSql(group, bind),
    isIndexed: selection.scope.buckets.every(({ bucket }) => bucket.isIndexed || !group.bucketIds.includes(bucket.id)),
  });
}

/** Returns the condition that a row belongs to the group, is visible, and matches the rest of the selection. */
export function groupCondition(selection: Selection, group: BucketGroup, bind: Bind): string {
  const { scope, from = 0, to, filter, search, batches } = selection;
  const parts = [
    bucketIdCondition(group.bucketIds),
    `"timestamp" >= ${instantSql(Math.max(from, scope.now * 1000 - group.days * DAY_MICROS), bind)}`,
    policyCondition(group.predicate, bind),
  ];
  if (to !== undefined) parts.push(`"timestamp" < ${instantSql(to, bind)}`);
  if (batches)
    parts.push(
      orSql(batches.map(({ firstId, lastId }) => `id BETWEEN ${bind(firstId, "uuid")} AND ${bind(lastId, "uuid")}`)),
    );
  if (filter) parts.push(filterCondition(filter, selection, group, bind));
  if (search) parts.push(searchSql(search, bind, hiddenFieldsSql(group, bind)));
  return andSql(parts);
}

/**
 * Returns the selected records as a subquery with the given columns. It always includes `id`, without which Citus could
 * not run it on its workers.
 *
 * PostgreSQL assumes that an expression on `fields` or on the time has a different value in every record, so it would
 * group by sorting all records. For the columns of a union it expects few values, and uses a parallel hash instead.
 * `asUnion` adds an empty branch to get that plan.
 */
export function selectedSql(
  selection: Selection,
  bind: Bind,
  columns: (group: BucketGroup) => string[],
  asUnion = false,
): string {
  const groups = selectionGroups(selection);
  const branches = (asUnion && groups.length === 1 ? [...groups, EMPTY_GROUP] : groups).map(
    (group) =>
      `SELECT ${["id", ...columns(group)].join(", ")} FROM records WHERE ${groupCondition(selection, group, bind)}`,
  );
  return `(${branches.join(" UNION ALL ")}) AS selected`;
}
