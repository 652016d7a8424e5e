/** Which buckets there can be, as formulas over a request's bucket, table and age. */
import type { Access, Pattern } from "../access/grant.js";
import type { Storage } from "../access/scope.js";
import { fits } from "../access/test.js";
import { BUILT_IN_BUCKETS, type BucketDefinition, DEFAULT_RETENTION_DAYS } from "../catalog/buckets.js";
import { SYSTEM_TABLE, TABLES } from "../catalog/tables.js";
import { patternsOf } from "../lint/values.js";
import { literalFor, and, type Formula, matching, not, equalsAny, isPresent, or } from "./solver/formula.js";
import { AGE, BUCKET, TABLE } from "./variables.js";

/** A bucket that does not exist yet is taken to include this many days; older records show what an unset one does. */
const ASSUMED_INCLUDED_DAYS = 7;

const HAS_RESERVED_NAME = or(["default_", "dt_"].map((prefix) => matching(BUCKET, [prefix, ""])));
const CUSTOM_BUCKET_TABLES = BUILT_IN_BUCKETS.map(({ table }) => table).filter((table) => table !== SYSTEM_TABLE);

export function existingBuckets(buckets: readonly BucketDefinition[]): Formula {
  return or(
    buckets.map(({ name, table, retentionDays }) =>
      and([matching(BUCKET, [name]), matching(TABLE, [table]), ageAtMost(retentionDays)]),
    ),
  );
}

/** The custom buckets that could be created beside these. */
export function futureBuckets(buckets: readonly BucketDefinition[]): Formula {
  return and([isPresent(BUCKET), hasAvailableName(buckets), equalsAny(TABLE, CUSTOM_BUCKET_TABLES)]);
}

/** Grail has more tables and built-in buckets than Pail. These are the ones that the statements name. */
export function grailOnlyBuckets(buckets: readonly BucketDefinition[], accesses: readonly Access[]): Formula {
  const checks = accesses.flatMap(({ grants }) => [...grants.values()].flat().flatMap(({ clauses }) => clauses.flat()));
  const unmatched = (attribute: string, known: readonly { name: string }[]): Pattern[] => {
    const named = checks.flatMap((check) => (check.attribute === attribute ? patternsOf(check.test) : []));
    const distinct = new Map(named.map((pattern) => [JSON.stringify(pattern), pattern]));
    return [...distinct.values()].filter((pattern) => !known.some(({ name }) => fits(pattern, name)));
  };
  const names = unmatched(BUCKET.name, BUILT_IN_BUCKETS).filter(([start = ""]) => /^(default|dt)_/.test(start));
  const tables = or(unmatched(TABLE.name, TABLES).map((pattern) => matching(TABLE, pattern)));
  const anyTable = or([equalsAny(TABLE, [...CUSTOM_BUCKET_TABLES, SYSTEM_TABLE]), tables]);
  const reserved = and([or(names.map((pattern) => matching(BUCKET, pattern))), anyTable]);
  return and([isPresent(BUCKET), not(isAmong(buckets)), or([reserved, tables])]);
}

/** When the record lies within its bucket's `includedQueryDays`. */
export function withinIncludedDays(buckets: readonly BucketDefinition[]): Formula {
  const limited = buckets.map(({ name, includedQueryDays }) =>
    includedQueryDays ? and([matching(BUCKET, [name]), ageAtMost(includedQueryDays)]) : false,
  );
  return or([...limited, and([not(isAmong(buckets)), ageAtMost(ASSUMED_INCLUDED_DAYS)])]);
}

export function existingOrAssumedBucket({ buckets }: Storage, name: string, table: string): BucketDefinition {
  const found = buckets.find((bucket) => bucket.name === name);
  return {
    retentionDays: DEFAULT_RETENTION_DAYS,
    includedQueryDays: found ? null : ASSUMED_INCLUDED_DAYS,
    ...found,
    name,
    table,
  };
}

export function isInAnotherTable({ buckets }: Storage, name: string | null, table: string | null): boolean {
  return table !== null && buckets.some((bucket) => bucket.name === name && bucket.table !== table);
}

/**
 * One side's storage, for a comparison. A bucket that only the other side has is one that could be created, and
 * retention decides what is stored, not who may read it: so both sides have every bucket, for the longer time.
 */
export function alignStorage(own: Storage, other: Storage): Storage {
  const others = new Map(other.buckets.map((bucket) => [bucket.name, bucket]));
  const buckets = own.buckets.map((bucket) => ({
    ...bucket,
    retentionDays: Math.max(bucket.retentionDays, others.get(bucket.name)?.retentionDays ?? 0),
  }));
  for (const { name } of own.buckets) others.delete(name);
  return { buckets: [...buckets, ...others.values()], fieldsets: own.fieldsets };
}

function hasAvailableName(buckets: readonly BucketDefinition[]): Formula {
  return and([not(HAS_RESERVED_NAME), not(isAmong(buckets))]);
}

function isAmong(buckets: readonly BucketDefinition[]): Formula {
  return equalsAny(BUCKET, [...new Set(buckets.map(({ name }) => name))]);
}

function ageAtMost(days: number): Formula {
  return literalFor(AGE, { is: "within", days });
}
