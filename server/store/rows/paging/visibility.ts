/**
 * Builds one condition that decides whether a row is visible, for rows that may come from any bucket group. A test
 * that several groups share is written once. For example, if bucket 7 allows the security contexts "a" and "b", and
 * bucket 8 allows only "a", the condition is:
 *
 *   security_context = 'a' OR (bucket_id IN (7) AND security_context = 'b')
 */
import { anyOf, type Predicate } from "../../../policy/access/predicate.js";
import { andSql, type Bind, orSql } from "../../sql/statement.js";
import { type BucketGroup, bucketIdCondition, policyCondition } from "../selection-sql.js";
import type { PageSqlBuilder } from "./sql-builder.js";

/**
 * The caller must already have restricted the rows to the groups' buckets, to the request's range, and to the largest
 * `days` of any group.
 */
export function visibilitySql(sql: PageSqlBuilder, groups: readonly BucketGroup[]): string {
  const restrictTo = (subset: readonly BucketGroup[]): string[] =>
    subset.length < groups.length ? [bucketIdCondition(subset.flatMap(({ bucketIds }) => bucketIds))] : [];

  // Find which groups allow each alternative, and then collect the alternatives that the same groups allow.
  const groupIndexesByAlternative = groupByKey(
    groups.flatMap((group, index) => alternatives(group.predicate).map((part) => [part, index] as const)),
  );
  const alternativesByGroupIndexes = groupByKey(
    groupIndexesByAlternative.map(([part, indexes]) => [indexes, part] as const),
  );
  const policyConditions = alternativesByGroupIndexes
    // The alternatives that most groups share come first, because they are the likeliest to match.
    .sort(([left], [right]) => right.length - left.length)
    .map(([indexes, parts]) => {
      const subset = groups.filter((_, index) => indexes.includes(index));
      return andSql([...restrictTo(subset), hashedPolicyCondition(anyOf(parts), sql.bind)]);
    });

  const maxDays = Math.max(...groups.map(({ days }) => days));
  const shorterGroupsByDays = groupByKey(
    groups.filter(({ days }) => days < maxDays).map((group) => [group.days, group] as const),
  );
  const ageConditions = shorterGroupsByDays.map(
    ([days, subset]) => `(NOT ${andSql(restrictTo(subset))} OR ${sql.youngerThan(days)})`,
  );
  return andSql([orSql(policyConditions), ...ageConditions]);
}

const MAX_UNHASHED_VALUES = 8;

/**
 * Like `policyCondition`, but writes a long list of values as a subquery. PostgreSQL searches an array parameter from
 * its start for every row, whereas it turns a subquery into a hash table.
 */
function hashedPolicyCondition(predicate: Predicate, bind: Bind): string {
  if (predicate.kind === "or") return orSql(predicate.parts.map((part) => hashedPolicyCondition(part, bind)));
  const test = predicate.kind === "test" ? predicate.test : undefined;
  const isLongList = test?.kind === "in" && !test.negated && test.values.length > MAX_UNHASHED_VALUES;
  const bindAsSubquery: Bind = (value, type) =>
    type === "text[]" ? `SELECT unnest(${bind(value, type)})` : bind(value, type);
  return policyCondition(predicate, isLongList ? bindAsSubquery : bind);
}

/** Splits a predicate at its ORs. An IN list is split into its values, because the lists of two buckets often overlap. */
function alternatives(predicate: Predicate): Predicate[] {
  if (predicate.kind === "or") return predicate.parts.flatMap(alternatives);
  if (predicate.kind !== "test" || predicate.test.kind !== "in" || predicate.test.negated) return [predicate];
  const { test } = predicate;
  return test.values.map((value) => ({ ...predicate, test: { ...test, values: [value] } }));
}

/** Collects the distinct values for each key. Keys are compared by their JSON. */
function groupByKey<K, V>(pairs: readonly (readonly [K, V])[]): [K, V[]][] {
  const entries = new Map<string, { key: K; values: Set<V> }>();
  for (const [key, value] of pairs) {
    const json = JSON.stringify(key);
    const entry = entries.get(json) ?? { key, values: new Set<V>() };
    entry.values.add(value);
    entries.set(json, entry);
  }
  return [...entries.values()].map(({ key, values }) => [key, [...values]]);
}
